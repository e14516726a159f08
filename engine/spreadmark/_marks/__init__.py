"""The photo mark: its format, and the marking and blind reading of one picture."""
