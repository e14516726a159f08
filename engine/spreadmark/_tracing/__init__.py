"""Reading a copy with its original, and scoring it against a list of recipients."""
