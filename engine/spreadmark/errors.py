"""The errors that bad input raises. Each has a stable `code` and says how to put things right."""

import contextlib
from collections.abc import Iterator
from typing import ClassVar


class SpreadmarkError(ValueError):
    """Input that Spreadmark cannot work with. The message names the cause and the way out."""

    default_code: ClassVar[str] = "invalid_input"

    def __init__(self, detail: str, code: str | None = None) -> None:
        super().__init__(detail)
        self.detail = detail
        self.code = code or self.default_code


class InvalidValueError(SpreadmarkError):
    """An argument is out of range, or contradicts another."""

    default_code = "invalid_value"


class UnsupportedImageError(SpreadmarkError):
    """A file is empty, damaged, or not a still image in a supported format."""

    default_code = "unsupported_image"


class TooLargeError(SpreadmarkError):
    """An image has more pixels than allowed."""

    default_code = "too_many_pixels"


@contextlib.contextmanager
def blaming(name: str) -> Iterator[None]:
    """Say which of several files an error of the block is about."""
    try:
        yield
    except SpreadmarkError as error:
        raise type(error)(f"{name} cannot be used. {error.detail}", error.code) from None
