"""--recipients, --column and --encoding, which `mark` and `trace` share."""

from spreadmark import SpreadmarkError
from spreadmark_service.cli._inputs import read_bytes
from spreadmark_service.cli._recipient_list import RecipientList, read_recipients
from spreadmark_service.cli._session import Session, usage_error


def take_recipients(session: Session) -> RecipientList:
    """Read the list that the options name, and take those options from among the fields."""
    path, column, encoding = map(session.fields.pop, ("recipients", "column", "encoding"))
    session.outputs.protect(path)
    try:
        return read_recipients(read_bytes(path), column=column, encoding=encoding)
    except SpreadmarkError as error:
        raise usage_error(f"`recipients`: {error.detail}") from None
