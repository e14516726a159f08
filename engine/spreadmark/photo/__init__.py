"""An invisible, keyed mark for photographs, which survives compression, crops and camera shots.

docs/photos.md says what the mark survives and what it does not. `__init__.pyi` lists the names
that are exported, and each is loaded when it is first used.
"""

from spreadmark._exports import exports_of as _exports_of

__getattr__, __dir__, __all__ = _exports_of(__name__, __file__)
