"""The masters that the register keeps, and their sketches."""

import contextlib
import re
import secrets
import threading

import sqlalchemy as sa

from spreadmark import photo
from spreadmark_service.database import Database, Row, outages, rows
from spreadmark_service.database.pages import Page, page_of
from spreadmark_service.database.storage import Kept, Storage
from spreadmark_service.problems import ServiceError
from spreadmark_service.register.models import Asset

_ASSETS = (
    "SELECT id, name, sha256, size, created_at, "
    "(SELECT count(*) FROM spreadmark_ledger WHERE asset = spreadmark_assets.id) AS copy_count "
    "FROM spreadmark_assets WHERE"
)
_SKETCHES_AT_ONCE = 200


class Assets:
    def __init__(self, database: Database, storage: Storage, max_pixels: int) -> None:
        self._database, self._storage, self._max_pixels = database, storage, max_pixels
        self._sketches: dict[str, photo.Sketch] = {}
        self._sketching = threading.Lock()

    def with_digest(self, sha256: str) -> Asset | None:
        found = self._database.read(f"{_ASSETS} sha256 = :hash", hash=sha256)
        return next(map(Asset.model_validate, found), None)

    def add(self, file: bytes, sha256: str, name: str) -> Asset:
        """Keep a file, unless the same bytes are kept already."""
        database, sketch = self._database, photo.Sketch.of(file, self._max_pixels)

        def insert(connection: sa.Connection, files: list[Kept]) -> list[Row]:
            (kept,) = files
            if not database.has_room(len(kept.data)):
                raise outages.NoRoomError
            return rows(
                connection,
                f"INSERT INTO spreadmark_assets VALUES (:id, :name, :hash, :size, {database.now}, "
                ":file, :version, :sketch, :data) ON CONFLICT DO NOTHING RETURNING 1",
                id=secrets.token_hex(16),
                name=name,
                hash=sha256,
                size=len(file),
                version=sketch.VERSION,
                sketch=sketch.to_bytes(),
                **kept._asdict(),
            )

        self._storage.keep([file], insert)
        if asset := self.with_digest(sha256):
            return asset
        raise no_such_asset()

    def mend(self, id: str, file: bytes) -> None:
        """Store an asset's file again, if the file store has lost it."""
        sql = "UPDATE spreadmark_assets SET file = :file, data = :data WHERE id = :id RETURNING 1"
        try:
            self.file(id)
        except outages.MissingFileError:
            self._storage.keep([file], lambda to, kept: rows(to, sql, id=id, **kept[0]._asdict()))

    def get(self, id: str) -> Asset:
        for row in self._database.read(f"{_ASSETS} id = :id", id=_checked(id)):
            return Asset.model_validate(row)
        raise no_such_asset()

    def page(self, limit: int, cursor: str | None) -> Page:
        return page_of(self._database, f"{_ASSETS} 1 = 1", limit, cursor)

    def name(self, id: str) -> str:
        sql = "SELECT name FROM spreadmark_assets WHERE id = :id"
        for (name,) in self._database.read(sql, id=_checked(id)):
            return str(name)
        raise no_such_asset()

    def file(self, id: str) -> bytes:
        sql = "SELECT file, data FROM spreadmark_assets WHERE id = :id"
        for _, file in self._storage.read(sql, id=_checked(id)):
            return file
        raise no_such_asset()

    def erase(self, id: str) -> None:
        """Erase a master with its rows."""
        self._storage.require_reachable()
        sql = "DELETE FROM spreadmark_assets WHERE id = :id RETURNING file"
        if not (gone := self._database.write(sql, id=_checked(id))):
            raise no_such_asset()
        self._storage.delete(file for (file,) in gone)
        self._sketches = {key: one for key, one in self._sketches.items() if key != id}

    def sketches(self) -> dict[str, "photo.Sketch"]:
        """Return every asset's. A process reads each of them once."""
        with self._sketching:
            ids = [id for (id,) in self._database.read("SELECT id FROM spreadmark_assets")]
            known = dict(self._sketches)
            new = [id for id in ids if id not in known]
            for start in range(0, len(new), _SKETCHES_AT_ONCE):
                some = {f"id_{n}": id for n, id in enumerate(new[start:][:_SKETCHES_AT_ONCE])}
                sql = "SELECT id, sketch_version, sketch FROM spreadmark_assets WHERE id IN"
                for row in self._database.read(f"{sql} (:{', :'.join(some)})", **some):
                    if row.sketch_version == photo.Sketch.VERSION:
                        known[row.id] = photo.Sketch.from_bytes(row.sketch)
                    else:
                        with contextlib.suppress(ServiceError):  # erased meanwhile
                            known[row.id] = self._redrawn(row.id)
            self._sketches = {id: known[id] for id in ids if id in known}
            return self._sketches

    def _redrawn(self, id: str) -> "photo.Sketch":
        sketch = photo.Sketch.of(self.file(id), self._max_pixels)
        sql = (
            "UPDATE spreadmark_assets SET sketch_version = :version, sketch = :data WHERE id = :id"
        )
        self._database.write(sql, id=id, version=sketch.VERSION, data=sketch.to_bytes())
        return sketch


def no_such_asset() -> ServiceError:
    detail = "There is no such asset. It may have been erased."
    return ServiceError(404, "asset_not_found", detail)


def _checked(id: str) -> str:
    if not re.fullmatch("[0-9a-f]{32}", id):
        raise no_such_asset()
    return id
