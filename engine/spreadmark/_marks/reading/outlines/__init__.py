"""Guess where in a file a picture lies, from its outline alone. Nothing here knows of the mark."""
