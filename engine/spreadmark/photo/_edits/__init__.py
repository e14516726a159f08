"""Edits that a published picture meets, and the report of which ones a mark survives."""
