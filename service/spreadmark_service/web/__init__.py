"""The web page, /docs and /check: static files that call the public API, with no build step."""

import mimetypes
from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import FileResponse
from starlette.responses import Response
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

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


def install(app: FastAPI) -> None:
    # Some Windows machines call scripts text/plain, which a browser will not run as a module.
    mimetypes.add_type("text/javascript", ".js")
    app.mount("/static", _Assets(directory=_ASSETS))

    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    async def page() -> FileResponse:
        headers = {"Content-Security-Policy": _POLICY, **_REVALIDATE}
        return FileResponse(_PAGES / "index.html", headers=headers)

    @app.get("/docs", include_in_schema=False)
    async def docs() -> FileResponse:
        return FileResponse(_PAGES / "docs.html", headers=_REVALIDATE)
