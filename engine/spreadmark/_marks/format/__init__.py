"""The mark as it is specified: its constants, where it lies, and how to draw and fold it."""
