"""Who is calling, and which right each route needs."""

from fnmatch import fnmatchcase

from starlette.requests import Request

from spreadmark_service.credentials.tokens import RIGHTS, Caller, digest
from spreadmark_service.problems import ServiceError
from spreadmark_service.resources import resources_of

_ANY_WORK = ("mark", "read", "trace", "research")

# Any one of a route's rights opens it. A job needs what its direct route does.
_RIGHTS = {
    "POST /v1/assets*": ("mark",),
    "/v1/assets*": ("manage",),
    "/v1/copies": ("manage",),
    "/v1/photos/embed": ("mark",),
    "/v1/jobs/photo-embed": ("mark",),
    "/v1/jobs/photo-copies": ("mark",),
    # It marks under the service's keys, and reads back only what it wrote.
    "/v1/jobs/robustness-report": ("mark",),
    "/v1/photos/decode": ("read",),
    "/v1/jobs/photo-decode": ("read",),
    "/v1/photos/trace": ("trace",),
    "/v1/jobs/photo-trace": ("trace",),
    "/v1/photos/recipients": ("mark", "trace"),
    "/v1/binary/*": ("research",),
    "/v1/natural/*": ("research",),
    "/v1/theory/*": ("research",),
    "/v1/jobs/binary-decode": ("research",),
    "/v1/jobs/natural-decode": ("research",),
    "/v1/jobs/simulation": ("research",),
    "/v1/jobs": RIGHTS,
    "/v1/jobs/{id}*": _ANY_WORK,
    # It uses no key, and the page makes its previews with it.
    "/v1/photos/attack": _ANY_WORK,
    "/v1/photos/notices": _ANY_WORK,
    "/metrics": ("metrics",),
}

_ANYONE = Caller(name=None, owner=None)


def rights_for(path: str, method: str) -> tuple[str, ...]:
    """Return the rights of which a route needs one."""
    for pattern, rights in _RIGHTS.items():
        if fnmatchcase(path, pattern) or fnmatchcase(f"{method} {path}", pattern):
            return rights
    raise LookupError(f"{path} needs a line in {__name__}, to say which right opens it.")


def in_words(rights: tuple[str, ...]) -> str:
    *others, last = (f"`{right}`" for right in rights)
    return f"the right {', '.join(others)} or {last}" if others else f"the right {last}"


def identify(request: Request) -> None:
    """Learn who is calling from their token, or refuse them."""
    callers = resources_of(request).callers
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    if not callers:
        request.state.caller = _ANYONE
    # How long a digest takes to look up tells nothing of any token.
    elif scheme.lower() == "bearer" and (
        caller := callers.get(digest(token.strip().encode("latin-1")))
    ):
        request.state.caller = caller
    else:
        detail = "The API token is missing or wrong. Send the header Authorization: Bearer TOKEN."
        raise ServiceError(401, "unauthorized", detail, {"WWW-Authenticate": "Bearer"})


def caller_of(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


def require_right(request: Request, path: str) -> None:
    """Refuse a caller who may not use the route at `path`."""
    caller, rights = caller_of(request), rights_for(path, request.method)
    if caller.rights.isdisjoint(rights):
        detail = f"This needs {in_words(rights)}, which the token `{caller.name}` does not have."
        raise ServiceError(403, "forbidden", detail)
