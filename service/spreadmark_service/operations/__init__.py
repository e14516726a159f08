"""Each thing the service computes: its fields, its checks, its engine call and its reply.

A direct route and a job run the same operation. Nothing here knows of FastAPI or the job queue.
"""


def warm_up() -> None:
    """Compile every kernel, or load it from the cache."""
    # Imported only now, so that a command pays for the one operation that it runs.
    import spreadmark.binary
    import spreadmark.photo

    spreadmark.binary.warm_up()
    spreadmark.photo.warm_up()
