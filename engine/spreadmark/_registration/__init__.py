"""Lay a copy over its original, by the detail that the two share."""
