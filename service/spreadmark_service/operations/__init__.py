"""Each thing the service computes: its fields, its checks, its engine call and its reply.

A direct route and a job run the same operation. Nothing here knows of FastAPI or the job queue.
"""

import spreadmark.binary
import spreadmark.photo


def warm_up() -> None:
    """Compile every kernel, or load it from numba's cache."""
    spreadmark.binary.warm_up()
    spreadmark.photo.warm_up()
