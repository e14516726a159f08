"""Masters that are ready to be marked, the least recently used of which make room for others."""

import threading
import weakref
from collections import OrderedDict
from collections.abc import Callable

from spreadmark import photo
from spreadmark_service.register.models import Options

_Key = tuple[str, str, Options]


class Masters:
    """They are known by their asset's id, their key's id and their options."""

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes, self._lock = most_bytes, threading.RLock()
        self._ready: OrderedDict[_Key, photo.Master] = OrderedDict()
        self._preparing = weakref.WeakValueDictionary[_Key, "threading.Lock"]()

    def get(self, key: _Key, prepare: Callable[[], "photo.Master"]) -> "photo.Master":
        """Return a master. Those who ask for the same one at once wait for one preparation."""
        with self._lock:
            turn = self._preparing.setdefault(key, threading.Lock())
        with turn:
            master = self._ready.get(key) or prepare()
            with self._lock:
                if self._preparing.get(key) is turn:  # or else it was forgotten meanwhile
                    self.keep(key, master)
            return master

    def keep(self, key: _Key, master: "photo.Master") -> None:
        """Keep a master, unless it alone is too large, when the others stay."""
        with self._lock:
            self._ready.pop(key, None)
            if master.nbytes <= self._most_bytes:
                self._ready[key] = master
            while sum(one.nbytes for one in self._ready.values()) > self._most_bytes:
                self._ready.popitem(last=False)

    def forget(self, asset: str) -> None:
        with self._lock:
            for known in (self._ready, self._preparing):
                for key in [key for key in known if key[0] == asset]:
                    known.pop(key, None)
