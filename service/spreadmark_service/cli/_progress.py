"""What a terminal shows while work goes on. Where standard error is no terminal, nothing is."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any


@contextlib.contextmanager
def counting(total: int, unit: str) -> Iterator[Callable[[int], None]]:
    """Show a bar for several things, and yield the function by which any thread counts some."""
    turn = threading.Lock()
    with _bar(total=total, unit=unit) if total > 1 else contextlib.nullcontext() as bar:

        def count(done: int) -> None:
            if bar is not None:
                with turn:
                    bar.update(done)

        yield count


@contextlib.contextmanager
def fraction_done() -> Iterator[Callable[[float], None]]:
    """Show a bar, and yield the `progress` callback that moves it."""
    with _bar(total=1, bar_format="{percentage:3.0f}%|{bar}| {elapsed}<{remaining}") as bar:

        def show(done: float) -> None:
            if bar is not None:
                bar.update(done - bar.n)

        yield show


def bars_aside() -> contextlib.AbstractContextManager[object]:
    """Take any bar off the screen while the block prints."""
    if (module := sys.modules.get("tqdm")) is None:
        return contextlib.nullcontext()
    aside: contextlib.AbstractContextManager[object] = module.tqdm.external_write_mode()
    return aside


def _bar(**options: Any) -> contextlib.AbstractContextManager[Any]:
    if not sys.stderr.isatty():
        return contextlib.nullcontext()
    from tqdm import tqdm  # slow to import, and scripts never see it

    return tqdm(leave=False, **options)
