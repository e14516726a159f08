"""What an operator can set, from `SPREADMARK_*` variables. docs/running.md describes each."""

import os
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import BeforeValidator, ByteSize, Field, PositiveInt, SecretStr, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

_Seconds = Annotated[float, Field(gt=0, allow_inf_nan=False)]
_LogLevel = Annotated[Literal["DEBUG", "INFO", "WARNING", "ERROR"], BeforeValidator(str.upper)]


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share", "spreadmark")


class Settings(BaseSettings):
    """An empty variable counts as unset."""

    model_config = SettingsConfigDict(
        env_prefix="SPREADMARK_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    data_dir: Path = Field(default_factory=_default_data_dir)
    database_url: SecretStr | None = None
    api_token: SecretStr | None = None
    key: SecretStr | None = None
    log_level: _LogLevel = "INFO"

    max_request_bytes: ByteSize = Field(default=ByteSize(128 * 2**20), gt=0)
    max_pixels: PositiveInt = 120_000_000
    max_concurrent_requests: PositiveInt | None = None
    max_waiting_requests: int = Field(default=32, ge=0)
    max_direct_seconds: _Seconds = 60
    max_simulation_seconds: _Seconds = 1800
    max_queued_jobs: PositiveInt = 1000

    upload_timeout_seconds: _Seconds = 60
    job_timeout_seconds: _Seconds = 3600
    job_retention_seconds: _Seconds = 86400
    worker_timeout_seconds: _Seconds = 10
    shutdown_seconds: PositiveInt = 30

    @property
    def sqlite_file(self) -> Path | None:
        """Where jobs are kept, unless that is in PostgreSQL."""
        if self.database_url is None:
            return self.data_dir / "jobs.sqlite"
        url = self.database_url.get_secret_value()
        return Path(url.removeprefix("sqlite:///")) if url.startswith("sqlite:///") else None

    @field_validator("data_dir")
    @classmethod
    def _absolute(cls, folder: Path) -> Path:
        return folder.expanduser().absolute()

    @field_validator("database_url")
    @classmethod
    def _known_database(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not _is_database_url(url.get_secret_value()):
            raise ValueError("use postgresql://user:password@host:port/database or sqlite:///path")
        return url


def _is_database_url(url: str) -> bool:
    try:
        _ = urlsplit(url).port  # raises unless it is a number
    except ValueError:
        return False
    return url.startswith(("postgresql://", "postgres://", "postgresql+psycopg://", "sqlite:///"))
