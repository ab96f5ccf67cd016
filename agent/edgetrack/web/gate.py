"""What every server of the page has: the guard before each route, the page's own files, and the forms of answers."""

import asyncio
from importlib.resources import files
from pathlib import PurePath
from typing import TypeVar

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from edgetrack.audit.audits import AuditsAreOff, NoSuchAudit
from edgetrack.errors import ConfigError, EdgetrackError
from edgetrack.logs import redact
from edgetrack.web.guard import HEADERS, Guard

Body = TypeVar("Body")

MAX_REQUEST_BYTES = 512 * 1024  # holds the largest drawing that the limits allow
BODY_SECONDS = 20.0
# Named here because a small box may have no table of types, and browsers run no module of the wrong one.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_STATUSES = ((ConfigError, 422), (NoSuchAudit, 404), (AuditsAreOff, 403))


class Gate:
    def __init__(self, guard: Guard) -> None:
        self._guard = guard
        folder = files("edgetrack.web") / "static"
        self._files = {
            file.name: file.read_bytes() for file in folder.iterdir() if PurePath(file.name).suffix in _TYPES
        }

    def application(self, routes: list[web.RouteDef]) -> web.Application:
        application = web.Application(client_max_size=MAX_REQUEST_BYTES, middlewares=[self._admit])
        application.add_routes([web.get("/", self._file), web.get("/static/{name}", self._file), *routes])
        return application

    @web.middleware
    async def _admit(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            self._guard.check_site(request)
            if self._guard.admits(request) or request.path.startswith("/static/"):
                response = await handler(request)
            else:
                response = await self._refuse(request)
        except web.HTTPException as error:
            response = json_answer({"error": error.text}, error.status)
        except EdgetrackError as error:
            status = next((status for kind, status in _STATUSES if isinstance(error, kind)), 503)
            response = json_answer({"error": _sentence(redact(str(error)))}, status)
        response.headers.update(HEADERS)
        return response

    async def _refuse(self, request: web.Request) -> web.Response:
        if request.path == "/":  # The page holds nothing of this box, and it is what asks for the token.
            response = await self._file(request)
        else:
            response = json_answer({"error": "This needs the token. Send the header Authorization: Bearer TOKEN."})
        response.set_status(401)
        response.headers["WWW-Authenticate"] = 'Bearer realm="edgetrack"'
        return response

    async def _file(self, request: web.Request) -> web.Response:
        name = request.match_info.get("name", "index.html")
        if name not in self._files:
            raise web.HTTPNotFound
        return web.Response(body=self._files[name], content_type=_TYPES[PurePath(name).suffix], charset="utf-8")


async def body_of(request: web.Request, kind: type[Body]) -> Body:
    # A form on another site cannot send this type, which is a second lock beside the check of Origin.
    if request.content_type != "application/json":
        raise web.HTTPUnsupportedMediaType(text="Send the body as application/json.")
    if (request.content_length or 0) > MAX_REQUEST_BYTES:
        raise web.HTTPRequestEntityTooLarge(MAX_REQUEST_BYTES, request.content_length or 0)
    try:
        return msgspec.json.decode(await asyncio.wait_for(request.read(), BODY_SECONDS), type=kind)
    except (TimeoutError, ConnectionError):
        raise web.HTTPRequestTimeout(text="The request's body did not arrive. Send it again.") from None
    except (msgspec.DecodeError, UnicodeError, RecursionError, web.RequestPayloadError) as error:
        raise web.HTTPBadRequest(text=f"The request's body is not as expected: {str(error)[:200]}.") from None


def number_in(request: web.Request, name: str, default: int) -> int:
    text = request.query.get(name, str(default))
    if not (text.isascii() and text.isdigit() and len(text) < 19):
        raise web.HTTPBadRequest(text=f"{name} must be a whole number, 0 or more.")
    return int(text)


def json_answer(value: object, status: int = 200) -> web.Response:
    return web.Response(body=msgspec.json.encode(value), status=status, content_type="application/json")


def _sentence(text: str) -> str:
    """The checks' messages are clauses, made to follow the name of a file and a table."""
    text = text.partition("]: ")[2] if text.startswith("[cameras.") else text
    return text[:1].upper() + text[1:].removesuffix(".") + "."
