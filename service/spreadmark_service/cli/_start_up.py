"""Keep Python's garbage collector out of start-up and exit, a third of a short command's time.

Imports make some hundred thousand objects and next to no garbage, and the collector would go
through them again and again.
"""

import contextlib
import gc
from collections.abc import Iterator

# More than a command imports. The service imports more still, and so ends its own start-up.
_START_UP_OBJECTS = 300_000
_USUAL_THRESHOLDS = gc.get_threshold()


@contextlib.contextmanager
def whole_process() -> Iterator[None]:
    """Run a block that is all that the process does."""
    gc.set_threshold(_START_UP_OBJECTS)
    gc.callbacks.append(end_start_up)
    try:
        yield
    finally:
        gc.freeze()


def end_start_up(*_: object) -> None:
    """Collect as usual from now on, leaving alone what start-up made."""
    with contextlib.suppress(ValueError):  # it has ended already
        gc.callbacks.remove(end_start_up)
        gc.freeze()
        gc.set_threshold(*_USUAL_THRESHOLDS)
