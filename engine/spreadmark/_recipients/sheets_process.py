"""A program: a workbook on standard input, and its visible sheets' rows as JSON lines on output.

It imports nothing of Spreadmark, so that it starts at once.
"""

import contextlib
import datetime
import io
import json
import sys

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_MOST_MEMORY = 400 << 20
_MOST_OUTPUT = 64 << 20
UNREADABLE = 3


def _as_shown(value: object) -> str:
    if isinstance(value, float):  # as every number is: the id 17 must not become 17.0
        return f"{value:.0f}" if value.is_integer() else f"{value:.15g}"
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ")
    return str(value).upper() if isinstance(value, bool) else str(value)


def _print_sheets(book: CalamineWorkbook) -> None:
    """Print each sheet's name, and then each of its rows that holds anything, with its number."""
    printed = 0
    for about in book.sheets_metadata:
        if (about.typ, about.visible) != (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible):
            continue
        sheet = book.get_sheet_by_name(about.name)
        if sheet.start is None:
            continue
        print(json.dumps(about.name))
        # Rows are counted from the sheet's top, but cells from its first column in use.
        margin = [""] * sheet.start[1]
        for line, values in enumerate(sheet.iter_rows(), 1):
            if values.count("") < len(values):
                cells = margin + list(map(_as_shown, values))
                while not cells[-1]:
                    cells.pop()
                printed += sys.stdout.write(json.dumps([line, cells]) + "\n")
                if printed > _MOST_OUTPUT:
                    raise MemoryError


def main() -> None:
    file = io.BytesIO(sys.stdin.buffer.read())
    if sys.platform != "win32":
        import resource

        with contextlib.suppress(ValueError, OSError):  # the limit is lower already, or not kept
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_DATA, (_MOST_MEMORY, _MOST_MEMORY))
    try:
        _print_sheets(CalamineWorkbook.from_filelike(file))
    except Exception as error:
        is_too_large = isinstance(error, MemoryError) or "limit exceeded" in str(error)
        sys.exit(1 if is_too_large else UNREADABLE)


if __name__ == "__main__":
    main()
