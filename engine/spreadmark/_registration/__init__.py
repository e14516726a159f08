"""Lay a leak over its original, by the detail that the two share."""
