"""The outcomes of the traces that workers made, kept in the database for the API's metrics."""

from spreadmark_service.database import Database

_TRACES = "traces/"


def add_trace(database: Database, outcome: str) -> None:
    database.write(
        "INSERT INTO spreadmark_counts VALUES (:name, 1) "
        "ON CONFLICT (name) DO UPDATE SET count = spreadmark_counts.count + 1",
        name=_TRACES + outcome,
    )


def traces(database: Database) -> dict[str, int]:
    sql = "SELECT name, count AS traces FROM spreadmark_counts WHERE name LIKE :start"
    found = database.read(sql, start=f"{_TRACES}%")
    return {row.name.removeprefix(_TRACES): row.traces for row in found}
