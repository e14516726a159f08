"""--recipients, --column, --header and --encoding, which `mark` and `trace` share."""

import dataclasses

from spreadmark import SpreadmarkError, photo
from spreadmark_service.cli._inputs import read_bytes
from spreadmark_service.cli._session import Session, usage_error


def take_recipients(
    session: Session, *, to_mark: bool = False, with_twins: bool = False
) -> "photo.RecipientList":
    """Read the list that the options name, and take those options from among the fields."""
    names = ("recipients", "column", "header", "encoding")
    path, column, header, encoding = map(session.fields.pop, names)
    session.outputs.protect(path)
    try:
        listed = photo.read_recipients(
            read_bytes(path), column=column, header=header, encoding=encoding
        )
        if to_mark:
            listed.to_mark(with_twins=with_twins)
    except SpreadmarkError as error:
        raise usage_error(f"`recipients`: {error.detail}") from None
    remarks = (remark.replace("`encoding`", "--encoding") for remark in listed.remarks)
    return dataclasses.replace(listed, remarks=tuple(remarks))
