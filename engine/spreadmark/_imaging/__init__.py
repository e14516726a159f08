"""Planes of brightness, and what marking, reading and tracing all do with them. It knows no key."""
