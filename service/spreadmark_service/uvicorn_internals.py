"""Stop the start, saying why, if uvicorn has changed an internal that the server builds on.

Falling back on plain uvicorn would leave slow clients free to hold every connection.
"""

import contextlib
from collections.abc import Iterator

import uvicorn


@contextlib.contextmanager
def relied_on() -> Iterator[None]:
    """Explain a failure of a block that uses uvicorn's internals."""
    try:
        yield
    except (AttributeError, ImportError, TypeError) as error:
        raise RuntimeError(
            f"Spreadmark cannot serve with uvicorn {uvicorn.__version__} ({error}). "
            "Install the uvicorn that requirements/runtime.lock names."
        ) from error


def require(owner: object, *names: str) -> None:
    """Raise unless one of uvicorn's classes or objects has these attributes."""
    with relied_on():
        for name in names:
            getattr(owner, name)
