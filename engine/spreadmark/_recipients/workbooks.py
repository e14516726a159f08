"""The rows of an .xlsx, .ods or .xls workbook.

A few kilobytes can ask for gigabytes: by a cell in a sheet's far corner, by a row that is repeated,
or by one long text that every cell shares. The library that reads them ends the process when memory
is refused. So it runs in a process of its own, with limits on its memory and time.
"""

import contextlib
import json
import subprocess
import sys

from spreadmark._recipients import sheets_process
from spreadmark._recipients.headers import header_index
from spreadmark._recipients.names import trimmed
from spreadmark._recipients.rows import Row, column_letters, fault, quoted, some_of

_MOST_SECONDS = 30


def workbook_rows(data: bytes, column: str) -> tuple[list[Row], list[str]]:
    """Return the rows of the first sheet with a header, or else of the first, and remarks."""
    sheets: dict[str, list[Row]] = {}
    hidden_sheets, hidden_columns = [], dict[str, set[int]]()
    for record in map(json.loads, _output(data).splitlines()):
        match record:
            case [name, None]:
                hidden_sheets.append(quoted(name))
            case [name, columns]:
                hidden, hidden_columns[name] = set(columns), set()
            case [line, cells, is_hidden]:
                hidden_columns[name] |= {i for i, cell in enumerate(cells) if cell and i in hidden}
                shown = ["" if i in hidden else trimmed(cell) for i, cell in enumerate(cells)]
                if any(shown):
                    sheets.setdefault(name, []).append(Row(line, shown, is_hidden))
    with_header = (name for name, rows in sheets.items() if header_index(rows, column) is not None)
    name = next(with_header, next(iter(sheets), ""))
    letters = list(map(column_letters, sorted(hidden_columns.get(name, ()))))
    remarks = [
        f"Hidden {kind}, {len(found):,} in all, are left out: {some_of(found)}."
        for kind, found in (("sheets", hidden_sheets), ("columns", letters))
        if found
    ]
    if others := some_of([quoted(other) for other in sheets if other != name]):
        advice = "To use another, save it on its own."
        remarks.insert(0, f"Only the sheet {quoted(name)} is read, and not {others}. {advice}")
    return sheets.get(name, []), remarks


def _output(data: bytes) -> bytes:
    command = [sys.executable, "-P", sheets_process.__file__]
    with contextlib.suppress(subprocess.TimeoutExpired):
        done = subprocess.run(command, input=data, capture_output=True, timeout=_MOST_SECONDS)
        if done.returncode == 0:
            return done.stdout
        if done.returncode == sheets_process.UNREADABLE:
            raise fault(
                "It is no workbook that can be read: it may be damaged, have a password, or be "
                "another kind of document. Save the list as .xlsx, .ods or CSV."
            )
    raise fault(
        "The workbook unpacks to far more than a list needs. Copy the names into a new one, or "
        "save their sheet as CSV."
    )
