"""Our tables, version by version. A released migration never changes: append a new one."""

import sqlalchemy as sa

_MIGRATIONS = (
    (
        """CREATE TABLE spreadmark_jobs (
            id TEXT PRIMARY KEY,
            kind TEXT NOT NULL,
            status TEXT NOT NULL,
            progress DOUBLE PRECISION NOT NULL DEFAULT 0,
            error TEXT,
            attempts INTEGER NOT NULL DEFAULT 0,
            worker TEXT,
            idempotency_hash TEXT UNIQUE,
            fingerprint TEXT,
            created_at DOUBLE PRECISION NOT NULL,
            started_at DOUBLE PRECISION,
            finished_at DOUBLE PRECISION,
            expires_at DOUBLE PRECISION
        )""",
        "CREATE INDEX spreadmark_jobs_status ON spreadmark_jobs (status)",
        "CREATE INDEX spreadmark_jobs_expiry ON spreadmark_jobs (expires_at)",
        """CREATE TABLE spreadmark_inputs (
            job_id TEXT NOT NULL REFERENCES spreadmark_jobs (id) ON DELETE CASCADE,
            name TEXT NOT NULL,
            data {bytes} NOT NULL,
            PRIMARY KEY (job_id, name)
        )""",
        """CREATE TABLE spreadmark_results (
            job_id TEXT PRIMARY KEY REFERENCES spreadmark_jobs (id) ON DELETE CASCADE,
            media_type TEXT NOT NULL,
            headers TEXT NOT NULL,
            body {bytes} NOT NULL
        )""",
        """CREATE TABLE spreadmark_workers (
            id TEXT PRIMARY KEY,
            alive_until DOUBLE PRECISION NOT NULL
        )""",
    ),
    (
        # The name of the token that made the job. Null for a token with no name, or none at all.
        "ALTER TABLE spreadmark_jobs ADD COLUMN owner TEXT",
        # One for each job of copies. While it is live, room is kept for its `expected_bytes`.
        """CREATE TABLE spreadmark_tallies (
            job_id TEXT PRIMARY KEY REFERENCES spreadmark_jobs (id) ON DELETE CASCADE,
            key_name TEXT,
            total INTEGER NOT NULL,
            made INTEGER NOT NULL DEFAULT 0,
            failed INTEGER NOT NULL DEFAULT 0,
            expected_bytes BIGINT NOT NULL,
            stored_bytes BIGINT NOT NULL DEFAULT 0,
            account TEXT NOT NULL
        )""",
        # One photo for some people. It is waiting, queued or running, and once done it is erased.
        """CREATE TABLE spreadmark_parts (
            job_id TEXT NOT NULL REFERENCES spreadmark_jobs (id) ON DELETE CASCADE,
            number INTEGER NOT NULL,
            status TEXT NOT NULL DEFAULT 'waiting',
            attempts INTEGER NOT NULL DEFAULT 0,
            worker TEXT,
            photo INTEGER NOT NULL,
            input TEXT NOT NULL,
            first_person INTEGER NOT NULL,
            recipients TEXT NOT NULL,
            PRIMARY KEY (job_id, number)
        )""",
        "CREATE INDEX spreadmark_parts_status ON spreadmark_parts (status, job_id, number)",
        # A copy has an `error`, or else all from `output` on. Its data is last, so that SQLite
        # reads the rest without it.
        """CREATE TABLE spreadmark_copies (
            job_id TEXT NOT NULL REFERENCES spreadmark_jobs (id) ON DELETE CASCADE,
            photo INTEGER NOT NULL,
            person INTEGER NOT NULL,
            input TEXT NOT NULL,
            recipient TEXT NOT NULL,
            recipient_hash TEXT NOT NULL,
            size BIGINT NOT NULL DEFAULT 0,
            error TEXT,
            output TEXT,
            sha256 TEXT,
            crc32 BIGINT,
            notices TEXT,
            data {bytes},
            PRIMARY KEY (job_id, photo, person)
        )""",
    ),
    (
        # A row with a `file` has its bytes in the file store, and none of its own.
        "ALTER TABLE spreadmark_inputs ADD COLUMN file TEXT",
        "ALTER TABLE spreadmark_inputs ADD COLUMN file_size BIGINT NOT NULL DEFAULT 0",
        "ALTER TABLE spreadmark_results ADD COLUMN file TEXT",
        "ALTER TABLE spreadmark_results ADD COLUMN file_size BIGINT NOT NULL DEFAULT 0",
        "ALTER TABLE spreadmark_copies ADD COLUMN file TEXT",
        "CREATE INDEX spreadmark_jobs_owner ON spreadmark_jobs (owner, created_at, id)",
        # The register's own key, and the name of its part of the file store.
        "CREATE TABLE spreadmark_values (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
        "CREATE TABLE spreadmark_counts (name TEXT PRIMARY KEY, count BIGINT NOT NULL)",
        # The fingerprint of each key that a copy was marked under.
        "CREATE TABLE spreadmark_keys (id TEXT PRIMARY KEY)",
        """CREATE TABLE spreadmark_assets (
            id TEXT PRIMARY KEY,
            name TEXT NOT NULL,
            sha256 TEXT NOT NULL UNIQUE,
            size BIGINT NOT NULL,
            created_at DOUBLE PRECISION NOT NULL,
            file TEXT,
            sketch_version INTEGER NOT NULL,
            sketch {bytes} NOT NULL,
            data {bytes} NOT NULL
        )""",
        "CREATE INDEX spreadmark_assets_order ON spreadmark_assets (created_at, id)",
        # One person in one asset. Their copies are marked for the random `alias`.
        """CREATE TABLE spreadmark_aliases (
            alias TEXT PRIMARY KEY,
            asset TEXT NOT NULL REFERENCES spreadmark_assets (id) ON DELETE CASCADE,
            person TEXT NOT NULL,
            recipient TEXT NOT NULL,
            key_id TEXT NOT NULL,
            UNIQUE (asset, person)
        )""",
        "CREATE INDEX spreadmark_aliases_person ON spreadmark_aliases (person)",
        # Each time that a copy was sent. `mark` is the recipient id that it carries.
        """CREATE TABLE spreadmark_ledger (
            id TEXT PRIMARY KEY,
            alias TEXT NOT NULL REFERENCES spreadmark_aliases (alias) ON DELETE CASCADE,
            asset TEXT NOT NULL,
            recipient TEXT NOT NULL,
            reference TEXT,
            created_at DOUBLE PRECISION NOT NULL,
            sha256 TEXT NOT NULL,
            token TEXT,
            mark TEXT NOT NULL,
            key_id TEXT NOT NULL,
            key_name TEXT,
            strength TEXT,
            psnr DOUBLE PRECISION,
            format TEXT,
            quality INTEGER,
            max_side INTEGER
        )""",
        "CREATE INDEX spreadmark_ledger_alias ON spreadmark_ledger (alias)",
        "CREATE INDEX spreadmark_ledger_mark ON spreadmark_ledger (mark)",
        "CREATE INDEX spreadmark_ledger_asset ON spreadmark_ledger (asset, created_at, id)",
        "CREATE INDEX spreadmark_ledger_order ON spreadmark_ledger (created_at, id)",
    ),
)


class NewerDatabaseError(Exception):
    """A later release has migrated the database."""


def is_current(connection: sa.Connection) -> bool:
    """Return whether our tables are up to date. This writes nothing."""
    exists = sa.inspect(connection).has_table("spreadmark_versions")
    return exists and _version(connection) == len(_MIGRATIONS)


def migrate(connection: sa.Connection) -> None:
    """Bring our tables up to date, in a transaction that excludes other migrations."""
    run = connection.exec_driver_sql
    run("CREATE TABLE IF NOT EXISTS spreadmark_versions (version INTEGER PRIMARY KEY)")
    current = _version(connection)
    bytes_type = sa.LargeBinary().compile(dialect=connection.dialect)
    for version, statements in enumerate(_MIGRATIONS[current:], current + 1):
        for statement in statements:
            run(statement.format(bytes=bytes_type))
        run(f"INSERT INTO spreadmark_versions VALUES ({version})")


def _version(connection: sa.Connection) -> int:
    sql = "SELECT max(version) FROM spreadmark_versions"
    version: int = connection.exec_driver_sql(sql).scalar() or 0
    if version > len(_MIGRATIONS):
        raise NewerDatabaseError(
            f"The job database is of version {version}, and this release reads up to "
            f"{len(_MIGRATIONS)}. Upgrade Spreadmark."
        )
    return version
