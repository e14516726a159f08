"""A trace among 10,000 assets and a million copies, against one given its original and 500 names.

One asset is real, and was sent to 500 people. The rest are inserted in bulk. Each has a sketch of
its own, whose keypoints are drawn from the sketches of 24 other scenes, so that words are as uneven
as real ones. They all name one stored file, as large as the real one, for a trace to open in vain.
"""

import contextlib
import dataclasses
import functools
import itertools
import re
import sys
import tempfile
from pathlib import Path

import numpy as np
import psutil
import sqlalchemy as sa

from benchmarks import harness
from benchmarks.harness import Row
from spreadmark import photo
from spreadmark.photo._edits.basic import noisy, scaled
from spreadmark_service.database import rows as run
from spreadmark_service.register.ledger import Order
from spreadmark_service.register.register import Register
from spreadmark_service.settings import Settings
from tests.pictures import opened, saved, scene
from tests.servers import Postgres, Service
from tests.service.calls import KEY, ok, post

NAMES, SCENES, LEAKER = 500, harness.sized(24, 2), "leaker@example.com"
# The ids of fillers are 32 decimal digits.
_ID = f"('{'0' * 22}' || (1000000000 + {{}}))".format
_NUMBERS = (
    "WITH RECURSIVE numbers (n) AS "
    "(SELECT CAST(:first AS BIGINT) UNION ALL SELECT n + 1 FROM numbers WHERE n < :last)"
)


def filler_sketches(max_pixels):
    files = (saved(scene(600, 400, seed=100 + n), "JPEG") for n in range(SCENES))
    real, rng = [photo.Sketch.of(file, max_pixels) for file in files], np.random.default_rng(0)
    parts = ("signatures", "words", "poses")
    pool = {part: np.concatenate([getattr(one, part) for one in real]) for part in parts}
    for one in itertools.cycle(real):
        drawn = rng.integers(len(pool["words"]), size=600)
        thumbnail = np.roll(one.thumbnail, rng.integers(50, size=2), (0, 1))
        keypoints = {part: values[drawn] for part, values in pool.items()}
        yield dataclasses.replace(one, thumbnail=thumbnail, **keypoints).to_bytes()


def add_people(connection, first, count, asset, **values):
    """Insert people who each got one copy. `asset` is SQL, in which `n` is the person's number."""
    name, values = "'desk-' || (n % 50000)", values | {"first": first, "last": first + count - 1}
    run(
        connection,
        f"{_NUMBERS} INSERT INTO spreadmark_aliases "
        f"SELECT {_ID('n')}, {asset}, {name}, {name}, :key_id FROM numbers",
        **values,
    )
    run(
        connection,
        f"{_NUMBERS} INSERT INTO spreadmark_ledger "
        "(id, alias, asset, recipient, created_at, sha256, mark, key_id, strength) "
        f"SELECT {_ID('n')}, {_ID('n')}, {asset}, {name}, 1e9 + n, {_ID('n')} || {_ID('n')}, "
        "'x' || (n * 2654435761 % 4294967296), :key_id, 'invisible' FROM numbers",
        **values,
    )


def fill(register, real, decoy, options, max_pixels):
    """Add the fillers, and the other people who got the real asset."""
    database, (key,), each = register.database, register.secrets(), options.copies // options.assets
    sketches = filler_sketches(max_pixels)
    sql = (
        "INSERT INTO spreadmark_assets SELECT :id, name, :id, size, created_at, file, "
        "sketch_version, :sketch, data FROM spreadmark_assets WHERE id = :decoy"
    )
    fillers = [
        {"id": f"{10**9 + n:032d}", "sketch": sketch, "decoy": decoy}
        for n, sketch in zip(range(options.assets), sketches, strict=False)
    ]
    with database.transaction() as connection:
        if options.postgresql:
            run(connection, "SET LOCAL idle_in_transaction_session_timeout = 0")
        else:
            run(connection, "PRAGMA cache_size = -400000")
        connection.execute(sa.text(sql), fillers)
        add_people(connection, 0, each * options.assets, _ID(f"n / {each}"), key_id=key.id)
        add_people(connection, options.copies, NAMES - 1, ":real", key_id=key.id, real=real)
    if options.postgresql:  # as its own vacuum would
        database.write("ANALYZE")
    database.scrub()
    database.engine.dispose()


def scanning_queries(register, asset, is_postgresql):
    """Return the everyday queries whose plans read the whole of a large table, and all that ran."""
    engine, seen = register.database.engine, {}

    def note(connection, cursor, sql, values, *_):
        if re.search("spreadmark_(ledger|aliases)", sql):
            seen[sql] = values

    sa.event.listen(engine, "before_cursor_execute", note)
    register.send(Order(asset, "one more"))
    register.asset(asset)
    register.asset_of(b"unknown")
    register.assets.page(100, None)
    for of, person in itertools.product((asset, None), ("desk-7", None)):
        register.ledger.page(of, person, 100, f"{1e9 + 5000}-{'0' * 32}")
    register.erase_person("one more")
    sa.event.remove(engine, "before_cursor_execute", note)
    explain = "EXPLAIN" if is_postgresql else "EXPLAIN QUERY PLAN"
    with engine.connect() as connection:
        plans = {
            sql: str(connection.exec_driver_sql(f"{explain} {sql}", values).all())
            for sql, values in seen.items()
        }
    scan = "(SCAN|Seq Scan on) spreadmark_(ledger|aliases)"
    return {sql: plan for sql, plan in plans.items() if re.search(scan, plan)}, plans


def trace(client, leak, expected, **given):
    matches = ok(post(client, "/v1/photos/trace", leak, **given)).json()["matches"]
    assert [one["recipient"] for one in matches] == [expected], matches


def rows(options, folder, **settings):
    (folder / "files").mkdir()
    settings |= {"data_dir": folder, "key": KEY, "storage_url": (folder / "files").as_uri()}
    register = Register(parsed := Settings(**settings))
    if options.photo:
        master = options.photo.read_bytes()
    else:
        master = saved(
            noisy(scene(*harness.sized((2048, 1365), (768, 512)), seed=1), 3, seed=0),
            "JPEG",
            quality=92,
        )
    other = saved(noisy(scene(*opened(master).size, seed=2), 3, seed=0), "JPEG", quality=92)
    asset, decoy = (register.keep(file, "still.jpg").id for file in (master, other))
    copy = opened(register.send(Order(asset, LEAKER)).file.data)
    (alias,) = register.asset(asset).recipients
    filling = functools.partial(fill, register, asset, decoy, options, parsed.max_pixels)
    yield Row(f"Inserting {options.assets:,} assets and their copies", harness.seconds(filling))

    given = {"recipients": "\n".join(register.asset(asset).recipients), "original": master}
    leaks = {
        f"A {kind} leak of {side} px": saved(
            scaled(copy, side / max(copy.size)), "JPEG", quality=75
        )
        for kind, side in (
            ("readable", min(1600, max(copy.size))),
            ("poor", harness.sized(320, 160)),
        )
    }
    assert [photo.decode(leak, key=KEY).found for leak in leaks.values()] == [True, False]
    with Service("--no-worker", **settings) as service:
        client, api = service.listening().client, psutil.Process(service.pid)
        for work, leak in leaks.items():
            before, once = (
                api.memory_info().rss / 1e6,
                functools.partial(trace, client, leak, LEAKER),
            )
            peak = before + harness.added_memory(once, pid=api.pid)
            yield Row(f"{work}: the API's peak memory", peak, "MB", at_most=600)
        for work, leak in leaks.items():
            works = {
                "register": functools.partial(trace, client, leak, LEAKER),
                "given": functools.partial(trace, client, leak, alias, **given),
            }
            times = harness.medians(works, runs=options.runs)
            yardstick = f"its original and {NAMES} names"
            yield Row(work, times["register"], "s", yardstick, times["given"], at_most=2)
    fresh = Register(parsed)
    yield Row("Reading the sketches, once in each process", harness.seconds(fresh.sketches))

    scanning, plans = scanning_queries(register, asset, options.postgresql)
    for sql, plan in scanning.items():
        print(sql, plan, sep="\n", file=sys.stderr)
    yield harness.share_row("Queries that scan all copies", len(scanning), len(plans), at_most=0)


def main():
    parser = harness.parser(__doc__)
    parser.add_argument("--assets", type=int, default=harness.sized(10_000, 10))
    parser.add_argument("--copies", type=int, default=harness.sized(1_000_000, 1000))
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--photo", type=Path, help="the real asset, in place of a drawn scene")
    parser.add_argument("--postgresql", action="store_true", help="in place of SQLite")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        settings = {}
        if options.postgresql:
            settings["database_url"] = stack.enter_context(Postgres()).new_database()
        return harness.report(rows(options, Path(folder), **settings))


if __name__ == "__main__":
    sys.exit(main())
