"""The FastAPI app."""

import contextlib
import functools
import logging
import threading
from collections.abc import AsyncIterator

from fastapi import Depends, FastAPI
from fastapi_offline import FastAPIOffline

import spreadmark
from spreadmark_service import exception_handlers, middleware, openapi, start_up, web
from spreadmark_service.resources import Resources
from spreadmark_service.routes import (
    binary,
    check,
    health,
    jobs,
    lists,
    natural,
    photos,
    register,
    replies,
    stray_fields,
    submissions,
    theory,
)
from spreadmark_service.settings import Settings

_log = logging.getLogger(__name__)


def create_app(settings: Settings, *, stopping: threading.Event | None = None) -> FastAPI:
    """Return the app. Setting `stopping` ends its long polls, so that it can shut down."""
    resources = Resources(settings, stopping or threading.Event())

    @contextlib.asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        # In the background, so that /healthz answers through a first start's compilation.
        threading.Thread(target=_warm_up, args=(resources,), name="warm-up", daemon=True).start()
        resources.jobs.start_opening()
        if settings.public_check and not settings.needs_token:
            _log.warning(
                "The public check is on and no token is set, so anyone who can check a picture "
                "may also mark, read and trace. Set SPREADMARK_TOKENS_FILE."
            )
        yield

    app = FastAPIOffline(
        title="Spreadmark",
        version=spreadmark.__version__,
        docs_url=None,  # `web` has its own page, on the Swagger UI files that this class serves
        redoc_url=None,
        lifespan=lifespan,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.resources = resources
    app.openapi = functools.cache(lambda: openapi.document(app))  # type: ignore[method-assign]
    middleware.install(app, settings, resources.metrics, replies.HEADERS)
    exception_handlers.install(app)
    include = functools.partial(
        app.include_router,
        dependencies=[Depends(stray_fields.refuse)],
        responses=replies.problems(422),
    )
    include(register.sending_router)
    for group in (register, photos, lists, binary, natural, theory, submissions, jobs, health):
        include(group.router)
    include(check.router, include_in_schema=settings.public_check)
    include(photos.notices_router)
    include(health.metrics_router)
    web.install(app)
    return app


def _warm_up(resources: Resources) -> None:
    try:
        start_up.load_kernels()
    except Exception:
        _log.exception("The kernels could not be compiled")
    else:
        resources.kernels_ready.set()
        _log.info("Kernels ready")
