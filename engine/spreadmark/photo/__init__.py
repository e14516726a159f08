"""An invisible, keyed mark for photographs, which survives compression, crops and camera shots.

docs/photos.md says what the mark survives and what it does not. `__init__.pyi` lists the names
that are exported, and each is loaded when it is first used.
"""

import lazy_loader as _lazy_loader

__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
