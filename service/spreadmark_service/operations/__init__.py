"""Each thing the service computes: its fields, its checks, its engine call and its reply.

A direct route and a job run the same operation. Nothing here knows of FastAPI or the job queue.
"""


def warm_up(*, backwards: bool = False) -> None:
    """Compile every kernel, or load it from the cache.

    A worker goes `backwards`. It and the API then each compile half, and find the rest cached.
    """
    # Imported only now, so that a command pays for the one operation that it runs.
    from spreadmark import binary
    from spreadmark.photo._warm_up import STEPS

    steps = [*STEPS, binary.warm_up]
    for step in reversed(steps) if backwards else steps:
        step()
