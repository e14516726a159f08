"""Results as CSV."""

import csv
import io
from collections.abc import Iterable, Mapping


def to_csv(rows: Iterable[Mapping[str, object]]) -> str:
    """Return rows that have the same keys under a header. None is an empty cell."""
    records = list(rows)
    text = io.StringIO()
    writer = csv.DictWriter(text, list(records[0]))
    writer.writeheader()
    writer.writerows(records)
    return text.getvalue()
