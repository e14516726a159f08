"""What every request passes through on its way to a route, a file for each step."""

from fastapi import FastAPI

from spreadmark_service.metrics import Metrics
from spreadmark_service.middleware.failures import Failures
from spreadmark_service.middleware.head import HeadAsGet
from spreadmark_service.middleware.hosts import Hosts
from spreadmark_service.middleware.observer import Observer
from spreadmark_service.middleware.origins import Origins
from spreadmark_service.middleware.pieces import InPieces
from spreadmark_service.middleware.prefix import Prefix
from spreadmark_service.middleware.tidying import Tidying
from spreadmark_service.settings import Settings


def install(app: FastAPI, settings: Settings, metrics: Metrics, exposed: tuple[str, ...]) -> None:
    """Wrap the app's routes, from the innermost step to the outermost.

    `exposed` are the headers that a page on an allowed origin may read.
    """
    app.add_middleware(HeadAsGet)
    app.add_middleware(Prefix, prefix=settings.root_path)
    app.add_middleware(Failures)
    app.add_middleware(Origins, allowed=settings.allowed_origins, exposed=exposed)
    if not settings.needs_token:
        app.add_middleware(Hosts, allowed=settings.allowed_hosts)
    app.add_middleware(InPieces)
    app.add_middleware(Tidying)
    app.add_middleware(Observer, metrics=metrics)
