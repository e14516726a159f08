"""Erasing a person from the register and from every job."""

from spreadmark_service.register.register import register_of
from spreadmark_service.settings import Settings


def erase_person(settings: Settings, recipient: str) -> None:
    """Erase a person's name and copies. This blocks, and raises `UNAVAILABLE` in an outage."""
    register_of(settings).erase_person(recipient)
