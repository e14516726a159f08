"""Brings `Notice` into this package, since only names from within it can be loaded lazily."""

from spreadmark._images import Notice

__all__ = ["Notice"]
