"""Request fields, read as people type them."""

import functools
import re
from dataclasses import dataclass, field
from typing import Annotated, Any, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import PydanticCustomError

from spreadmark.saving import encoding_of

# Here every character counts, white space too.
_VERBATIM = {"key", "text"}
_SYNONYMS = {"jpg": "jpeg", "tif": "tiff"}
LIST_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")
"""A recipient whose name ends so is likely a list's path, given by mistake."""


@dataclass(frozen=True)
class NamedFile:
    """An upload, with the name that its sender gave it."""

    name: str
    """It may be empty, or a path, or the same as another file's."""
    data: bytes = field(repr=False)


class Fields(BaseModel):
    """An empty field is an absent one. An unknown field is refused, as it is likely a slip."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, hide_input_in_errors=True
    )

    @model_validator(mode="before")
    @classmethod
    def _as_typed(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values

        def is_file(name: str, value: Any) -> bool:
            is_misnamed = (
                isinstance(value, bytes) and name not in cls.model_fields and value.strip()
            )
            return name in cls.file_fields() or bool(is_misnamed)

        tidied = {
            name: value if is_file(name, value) else _tidy(name, value)
            for name, value in values.items()
        }
        given = {name: value for name, value in tidied.items() if value not in (None, "", [])}
        for name in given:
            if name not in cls.model_fields:
                raise unknown_field(name, list(cls.model_fields))
        return given

    @classmethod
    def file_fields(cls) -> frozenset[str]:
        """Return the names of the fields that hold a file, or several."""
        return cls.fields_of(bytes) | cls.fields_of(NamedFile)

    @classmethod
    @functools.cache
    def fields_of(cls, kind: type) -> frozenset[str]:
        """Return the names of the fields whose type is `kind`, or is made from it."""
        fields = cls.model_fields.items()
        return frozenset(name for name, field in fields if _mentions(field.annotation, kind))


def fault_sentence(name: object | None, message: str) -> str:
    """Return pydantic's message as a sentence, about the field `name` or else about them all."""
    message = message.removeprefix("Value error, ").rstrip(".")
    sentence = message if name is None else f"`{name}`: {message[0].lower()}{message[1:]}"
    return sentence if sentence.endswith("?") else f"{sentence}."


def _mentions(annotation: object, kind: type) -> bool:
    is_kind = kind in (annotation, get_origin(annotation))
    return is_kind or any(_mentions(part, kind) for part in get_args(annotation))


def _tidy(name: str, value: Any) -> Any:
    if isinstance(value, bytes):
        declared = None if name in _VERBATIM else encoding_of(value)
        try:
            value = value.decode(declared or "utf-8")
        except UnicodeDecodeError:
            raise ValueError(f"`{name[:40]}` must be text in UTF-8") from None
    if isinstance(value, list):
        return [item for item in value if item != ""]
    if isinstance(value, str) and name not in _VERBATIM:
        return value.removeprefix("\ufeff").strip()
    return value


def unknown_field(name: str, known: list[str]) -> PydanticCustomError:
    """Return the error for a field that is not among those `known`."""
    # A long or odd name is not quoted: it may be a secret pasted in the wrong place.
    subject = f"no field `{name}`" if re.fullmatch(r"[\w\[\]. -]{1,24}", name) else "no such field"
    import difflib  # only once something is amiss

    close = difflib.get_close_matches(name[:40].lower(), known, n=1)
    hint = f"Did you mean `{close[0]}`?" if close else f"The fields are {', '.join(known)}."
    return PydanticCustomError("unknown_field", "{text}", {"text": f"There is {subject}. {hint}"})


def _require_file(value: Any) -> Any:
    if not isinstance(value, bytes):
        raise ValueError("send a file, not text (with curl, put @ before its path)")
    return value


def _require_named_file(value: Any) -> Any:
    return value if isinstance(value, NamedFile) else NamedFile("", _require_file(value))


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _canonical_choice(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    word = value.strip().lower().replace("-", "_").replace(" ", "_")
    return _SYNONYMS.get(word, word)


def _split_commas(value: Any) -> Any:
    items = _as_list(value)
    return [
        part for item in items for part in (item.split(",") if isinstance(item, str) else [item])
    ]


AnyCase = BeforeValidator(_canonical_choice)
"""Marks a choice: `Parity`, `infinite-range` and `jpg` are understood."""

OneOrMore = BeforeValidator(_split_commas)
"""Marks a list that may also be given as one value, or with commas."""

_BINARY = WithJsonSchema({"type": "string", "format": "binary"})
Upload = Annotated[bytes, BeforeValidator(_require_file), _BINARY]
NamedUpload = Annotated[NamedFile, BeforeValidator(_require_named_file), _BINARY]
Uploads = Annotated[list[NamedUpload], BeforeValidator(_as_list)]
"""A file field that may be repeated."""

Alpha = Annotated[float, Field(ge=0, le=100)]
Sigma = Annotated[float, Field(ge=0, le=1000)]
Decibels = Annotated[float, Field(ge=-60, le=100)]
Seed = Annotated[
    int | None,
    Field(ge=0, description="Makes the result reproducible. Absent: fresh randomness."),
]


class Noise(Fields):
    """Gaussian noise, given in one of two ways."""

    sigma: Sigma | None = Field(
        None, description="The noise's standard deviation. Not with `ebn0_db`.", examples=[1.0]
    )
    ebn0_db: Decibels | None = Field(
        None, description="The noise as Eb/N0 = 10·log10(1 / 2σ²), in dB. Not with `sigma`."
    )


class Paging(Fields):
    """Which page of a long list."""

    limit: int = Field(100, ge=1, le=1000, description="The most rows to return.")
    cursor: str | None = Field(None, description="The `next_cursor` of the page before.")
