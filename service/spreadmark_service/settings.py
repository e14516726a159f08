"""What an operator can set, from `SPREADMARK_*` variables. docs/settings.md describes each."""

import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

from pydantic import (
    BeforeValidator,
    ByteSize,
    Field,
    PositiveInt,
    SecretStr,
    ValidationInfo,
    field_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from spreadmark.runtime import memory_limit
from spreadmark_service import variables
from spreadmark_service.credentials.keys import KeysFile
from spreadmark_service.credentials.tokens import TokensFile

_Seconds = Annotated[float, Field(gt=0, allow_inf_nan=False)]
_LogLevel = Annotated[Literal["DEBUG", "INFO", "WARNING", "ERROR"], BeforeValidator(str.upper)]

_DATABASES = ("postgresql://", "postgres://", "postgresql+psycopg://", "sqlite:///")
# A password ends at its first @. What follows is taken for the host, which errors quote.
_AT_IN_PASSWORD = r"[^/]+//[^:/]*:[^@]*@[^@]*@"
# Under one of these as its prefix, a path could be read with the prefix or without it.
_OWN_PATHS = ("/v1", "/static", "/docs", "/healthz", "/readyz", "/metrics")
# Given none of these sets, obstore would ask the cloud's metadata address unbidden.
_AWS_CREDENTIALS = (
    ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"),
    ("AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_ROLE_ARN"),
    ("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",),
    ("AWS_CONTAINER_CREDENTIALS_FULL_URI", "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE"),
    ("AWS_METADATA_ENDPOINT",),
)
_DEFAULT_PORTS = {"http": ":80", "https": ":443"}


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share", "spreadmark")


def _read_by(kind: type[KeysFile | TokensFile]) -> BeforeValidator:
    """A file is read with the other settings, so that a bad one stops the start."""
    return BeforeValidator(lambda path: kind(path) if isinstance(path, str | Path) else path)


class Settings(BaseSettings):
    """An empty variable counts as unset. `variables.NAMES` lists these fields too."""

    model_config = SettingsConfigDict(
        env_prefix=variables.PREFIX, env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    data_dir: Path = Field(default_factory=_default_data_dir)
    database_url: SecretStr | None = None
    storage_url: str | None = None
    api_token: SecretStr | None = None
    tokens_file: Annotated[TokensFile | None, _read_by(TokensFile)] = None
    key: SecretStr | None = None
    keys_file: Annotated[KeysFile | None, _read_by(KeysFile)] = None
    public_check: bool = False
    originals: Path | None = None
    log_level: _LogLevel = "INFO"
    threads: PositiveInt | None = None
    root_path: str = ""
    allowed_origins: Annotated[tuple[str, ...], NoDecode] = ()
    allowed_hosts: Annotated[tuple[str, ...], NoDecode] = ()
    allow_anonymous: bool = False

    max_request_bytes: ByteSize = Field(default=ByteSize(128 * 2**20), gt=0)
    max_pixels: PositiveInt = 210_000_000
    max_concurrent_requests: PositiveInt | None = None
    max_waiting_requests: int = Field(default=32, ge=0)
    max_direct_seconds: _Seconds = 60
    max_simulation_seconds: _Seconds = 1800
    # A third each for the API and its worker leaves one for the processes themselves, and photos.
    max_research_memory: ByteSize = Field(
        default_factory=lambda: ByteSize(memory_limit() // 3), gt=0
    )
    max_queued_jobs: PositiveInt = 1000
    max_stored_bytes: ByteSize = Field(default=ByteSize(10 * 2**30), gt=0)
    max_prepared_bytes: ByteSize = Field(default=ByteSize(400 * 2**20), ge=0)

    max_check_bytes: ByteSize = Field(default=ByteSize(10 * 2**20), gt=0)
    max_check_pixels: PositiveInt = 25_000_000
    max_checks_per_minute: PositiveInt = 30

    upload_timeout_seconds: _Seconds = 60
    job_timeout_seconds: _Seconds = 3600
    job_retention_seconds: _Seconds = 86400
    worker_timeout_seconds: _Seconds = 10
    shutdown_seconds: PositiveInt = 30

    @property
    def named_keys(self) -> dict[str, str]:
        """The secrets by name, with the current one first. There are none without their file."""
        if self.keys_file is None:
            return {}
        keys = dict(self.keys_file.secrets)
        # What was marked before the file came is still read.
        if self.key is not None and self.key.get_secret_value() not in keys.values():
            keys.setdefault("SPREADMARK_KEY", self.key.get_secret_value())
        return keys

    @property
    def needs_token(self) -> bool:
        return self.api_token is not None or self.tokens_file is not None

    @property
    def sqlite_file(self) -> Path | None:
        """Where jobs are kept, unless that is in PostgreSQL."""
        if self.database_url is None:
            return self.data_dir / "jobs.sqlite"
        url = self.database_url.get_secret_value()
        return Path(url.removeprefix("sqlite:///")) if url.startswith("sqlite:///") else None

    @field_validator("data_dir", "originals")
    @classmethod
    def _absolute(cls, folder: Path | None) -> Path | None:
        return folder and folder.expanduser().absolute()

    @field_validator("database_url")
    @classmethod
    def _known_database(cls, url: SecretStr | None) -> SecretStr | None:
        if url is None:
            return None
        if re.match(_AT_IN_PASSWORD, url.get_secret_value()):
            raise ValueError("write an @ in the password or an option as %40, or use PGPASSWORD")
        if not _is_database_url(url.get_secret_value()):
            raise ValueError(
                "use postgresql://user:password@host:port/database, with the password "
                "percent-encoded, or sqlite:///path"
            )
        return url

    @field_validator("storage_url")
    @classmethod
    def _known_store(cls, url: str | None) -> str | None:
        if url is None or re.fullmatch(r"file:///[^?#]+", url):
            return url
        if not re.fullmatch(r"s3://[\w.-]+(/(?!\.+(/|$))[\w.=+@-]+)*/?", url, re.ASCII):
            raise ValueError("use s3://bucket/prefix, or file:///folder with a whole path")
        if not any(all(map(os.environ.get, names)) for names in _AWS_CREDENTIALS):
            raise ValueError(
                "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY too, or a role's variables"
            )
        for name in ("AWS_ENDPOINT_URL", "AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT"):
            if not re.fullmatch(r"(https?://[\w.:\[\]-]+(/\S*)?)?", os.environ.get(name, "")):
                raise ValueError(f"write {name} as in https://s3.example.com:8333")
        return url

    @field_validator("public_check")
    @classmethod
    def _has_a_key(cls, is_open: bool, info: ValidationInfo) -> bool:
        # A keys file that was refused is absent here, and has an error of its own.
        if is_open and info.data.get("key") is None and info.data.get("keys_file", True) is None:
            raise ValueError("it needs a key to check for: SPREADMARK_KEYS_FILE or SPREADMARK_KEY")
        return is_open

    @field_validator("threads", mode="before")
    @classmethod
    def _count_or_all(cls, value: Any) -> Any:
        # No result depends on it, so a slip gets a warning from `variables` and stops nothing.
        return None if isinstance(value, str) and not variables.is_count(value) else value

    @field_validator("root_path")
    @classmethod
    def _plain_prefix(cls, path: str) -> str:
        prefix = f"/{path.strip().strip('/')}".rstrip("/")
        if not re.fullmatch(r"(/(?!\.+(/|$))[\w.~@+-]+)*", prefix, re.ASCII):
            raise ValueError("give only the path that the proxy serves us under, as in /watermark")
        if prefix in _OWN_PATHS:
            raise ValueError("the service has a path of that name itself, so choose another")
        return prefix

    @field_validator("allowed_origins", "allowed_hosts", mode="before")
    @classmethod
    def _listed(cls, value: Any, info: ValidationInfo) -> tuple[str, ...]:
        read = _host if info.field_name == "allowed_hosts" else _origin
        typed = value.split(",") if isinstance(value, str) else value
        return tuple(read(text) for text in typed if text.strip())


def _host(typed: str) -> str:
    """Return a host's name or pattern, without any port."""
    host = re.fullmatch(r"(\*|(\*\.)?[\w-]+(\.[\w-]+)*)\.?(:\d+)?", typed.strip(), re.ASCII)
    if not host:
        raise ValueError("list names with no scheme or path, as in marks.example,*.example.org")
    return host[1].lower()


def _origin(typed: str) -> str:
    """Return an origin as a browser would send it."""
    origin = typed.strip().lower().removesuffix("/")
    if not re.fullmatch(r"\*|[a-z][a-z0-9+.-]*://([a-z0-9._-]+|\[[0-9a-f:]+\])(:\d+)?", origin):
        raise ValueError("list origins with no path, as in https://a.example,http://localhost:3000")
    return origin.removesuffix(_DEFAULT_PORTS.get(origin.partition(":")[0], ""))


def _is_database_url(url: str) -> bool:
    try:
        _ = urlsplit(url).port  # raises unless it is a number
    except ValueError:
        return False
    return url.startswith(_DATABASES)
