"""What a terminal shows while work goes on. Where standard error is no terminal, nothing is."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from typing import Any


@contextlib.contextmanager
def counting(total: int, unit: str) -> Iterator[Callable[[], object]]:
    """Show a bar, and yield the function that counts one more thing as done."""
    with _bar(total=total, unit=unit) as bar:
        yield bar.update if bar is not None else lambda: None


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
    if not sys.stderr.isatty() or (options["total"] == 1 and "unit" in options):
        return contextlib.nullcontext()
    from tqdm import tqdm  # slow to import, and scripts never see it

    return tqdm(leave=False, **options)
