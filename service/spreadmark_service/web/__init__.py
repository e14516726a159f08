"""The web page, /docs and /check: static files that call the public API, with no build step."""

import mimetypes
from pathlib import Path
from string import Template

from fastapi import FastAPI, HTTPException, Request
from fastapi.responses import HTMLResponse
from starlette.responses import Response
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

from spreadmark_service.resources import resources_of
from spreadmark_service.web import downloads

_PAGES = Path(__file__).parent / "pages"
_ASSETS = Path(__file__).parent / "static"
# A decoded message is a stranger's text, so the page may run and load only its own files.
_POLICY = (
    "default-src 'self'; img-src 'self' blob:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'"
)
# Browsers then ask whether a file has changed, and never mix two releases.
_REVALIDATE = {"Cache-Control": "no-cache"}


class _Assets(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(_REVALIDATE)
        return response


def _html(name: str, **facts: str) -> str:
    return Template((_PAGES / name).read_text("utf-8")).substitute(facts)


def _page(name: str, **facts: str) -> HTMLResponse:
    headers = {"Content-Security-Policy": _POLICY, **_REVALIDATE}
    return HTMLResponse(_html(name, **facts), headers=headers)


def _what_it_has(request: Request) -> str:
    settings = resources_of(request).settings
    has = {"key": settings.key or settings.named_keys, "archive": settings.originals}
    return " ".join(name for name in has if has[name])


def install(app: FastAPI) -> None:
    # Some Windows machines call scripts text/plain, which a browser will not run as a module.
    mimetypes.add_type("text/javascript", ".js")
    app.mount("/static", _Assets(directory=_ASSETS))
    app.include_router(downloads.router)

    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    async def page(request: Request) -> HTMLResponse:
        return _page("index.html", has=_what_it_has(request))

    @app.api_route("/check", methods=["GET", "HEAD"], include_in_schema=False)
    async def check(request: Request) -> HTMLResponse:
        settings = resources_of(request).settings
        if not settings.public_check:
            raise HTTPException(404)
        size, pixels = settings.max_check_bytes / 2**20, settings.max_check_pixels / 1e6
        return _page("check.html", limits=f"{size:.3g} MB and {pixels:.3g} megapixels")

    @app.get("/docs", include_in_schema=False)
    async def docs(request: Request) -> HTMLResponse:
        return HTMLResponse(_html("docs.html", has=_what_it_has(request)), headers=_REVALIDATE)
