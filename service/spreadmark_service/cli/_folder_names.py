"""A folder's name for each recipient."""

from spreadmark.copies import folder_name

__all__ = ["folder_name"]
