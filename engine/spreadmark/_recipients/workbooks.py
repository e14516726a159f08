"""The rows of an .xlsx, .ods or .xls workbook.

A few kilobytes can ask for gigabytes: by a cell in a sheet's far corner, by a row that is repeated,
or by one long text that every cell shares. The library that reads them ends the process when memory
is refused. So it runs in a process of its own, with limits on its memory and time.
"""

import contextlib
import io
import json
import subprocess
import sys
import zipfile

from spreadmark._recipients import sheets_process
from spreadmark._recipients.headers import header_index
from spreadmark._recipients.names import trimmed
from spreadmark._recipients.rows import Row, fault, quoted, some_of
from spreadmark.errors import InvalidValueError

_MOST_UNPACKED_BYTES = 150 << 20
_MOST_SECONDS = 30


def workbook_rows(data: bytes, column: str | None) -> tuple[list[Row], str | None]:
    """Return the rows of the first sheet with a header, or else of the first, and a remark."""
    sheets = _sheets(data)
    with_header = (name for name, rows in sheets.items() if header_index(rows, column) is not None)
    name = next(with_header, next(iter(sheets), ""))
    if len(sheets) < 2:
        return sheets.get(name, []), None
    others = some_of([quoted(other) for other in sheets if other != name])
    return sheets[name], (
        f"Only the sheet {quoted(name)} is read, and not {others}. "
        "To use another, save it on its own."
    )


def _sheets(data: bytes) -> dict[str, list[Row]]:
    if _unpacked_bytes(data) > _MOST_UNPACKED_BYTES:
        raise _too_large()
    command = [sys.executable, "-P", sheets_process.__file__]
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=_MOST_SECONDS)
    except subprocess.TimeoutExpired:
        raise _too_large() from None
    if done.returncode == sheets_process.UNREADABLE:
        raise fault(
            "It is no workbook that can be read: it may be damaged, have a password, or be another "
            "kind of document. Save the list as .xlsx, .ods or CSV."
        )
    if done.returncode:
        raise _too_large()
    sheets: dict[str, list[Row]] = {}
    for record in map(json.loads, done.stdout.splitlines()):
        if isinstance(record, str):
            rows = sheets[record] = []
        elif (row := Row(record[0], list(map(trimmed, record[1])))).filled:
            rows.append(row)
    return {name: rows for name, rows in sheets.items() if rows}


def _unpacked_bytes(data: bytes) -> int:
    """Return the size that a ZIP claims for its sheets. A false claim meets the other limits."""
    with contextlib.suppress(Exception), zipfile.ZipFile(io.BytesIO(data)) as archive:
        return sum(part.file_size for part in archive.infolist() if part.filename.endswith(".xml"))
    return 0


def _too_large() -> InvalidValueError:
    return fault(
        "The workbook unpacks to far more than a list needs. Copy the names into a new one, or "
        "save their sheet as CSV."
    )
