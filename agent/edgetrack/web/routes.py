"""What the server answers to each request."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Executor
from importlib.resources import files
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, TypeVar

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from edgetrack.errors import ConfigError, EdgetrackError
from edgetrack.logs import redact
from edgetrack.web import metrics
from edgetrack.web.activity import SPANS, Activity
from edgetrack.web.counts import Counts
from edgetrack.web.drawings import Conflict, Drawing, Drawings
from edgetrack.web.guard import HEADERS, Guard
from edgetrack.web.views import MAX_WIDTH_PX, Views
from edgetrackers.arrays import Box

if TYPE_CHECKING:
    from edgetrack.daemon import Daemon

Result = TypeVar("Result")

MAX_REQUEST_BYTES = 512 * 1024  # holds the largest drawing that the limits allow
BODY_SECONDS = 20.0
# Named here because a small box may have no table of types, and browsers run no module of the wrong one.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


class Follow(msgspec.Struct, forbid_unknown_fields=True):
    box: Box | None
    track: int | None = None  # the track that was in the box; while it lives, its present box is taken instead


class Routes:
    """Whatever may wait for a camera or the disk runs on `changer`, `encoder` or `reader`, each a single thread."""

    def __init__(
        self, daemon: "Daemon", guard: Guard, activity: Activity, changer: Executor, encoder: Executor, reader: Executor
    ) -> None:
        self._daemon, self._guard, self._activity, self._changer = daemon, guard, activity, changer
        self._drawings, self._views = Drawings(daemon), Views(daemon, encoder)
        self._counts = Counts(daemon, reader)
        folder = files("edgetrack.web") / "static"
        self._files = {
            file.name: file.read_bytes() for file in folder.iterdir() if PurePath(file.name).suffix in _TYPES
        }

    def application(self) -> web.Application:
        application = web.Application(client_max_size=MAX_REQUEST_BYTES, middlewares=[self._gate])
        application.add_routes(
            [
                web.get("/", self._file),
                web.get("/static/{name}", self._file),
                web.get("/healthz", self._healthz),
                web.get("/metrics", self._metrics),
                web.get("/api/v1/counts", self._counts.get),
                web.get("/api/status", self._status),
                web.get("/api/view", self._view),
                web.get("/api/activity", self._recent),
                web.get("/api/drawing", self._drawing),
                web.put("/api/drawing", self._save),
                web.post("/api/reload", self._reload),
                web.put("/api/follow", self._follow),
            ]
        )
        return application

    @web.middleware
    async def _gate(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            self._guard.check_site(request)
            if self._guard.admits(request) or request.path.startswith("/static/"):
                response = await handler(request)
            else:
                response = await self._refuse(request)
        except web.HTTPException as error:
            response = _json({"error": error.text}, error.status)
        except Conflict as error:
            response = _json({"error": str(error), "toml": error.toml}, 409)
        except EdgetrackError as error:
            response = _json({"error": _sentence(redact(str(error)))}, 422 if isinstance(error, ConfigError) else 503)
        response.headers.update(HEADERS)
        return response

    async def _refuse(self, request: web.Request) -> web.Response:
        if request.path == "/":  # The page holds nothing of this box, and it is what asks for the token.
            response = await self._file(request)
        else:
            response = _json({"error": "This needs the token. Send the header Authorization: Bearer TOKEN."})
        response.set_status(401)
        response.headers["WWW-Authenticate"] = 'Bearer realm="edgetrack"'
        return response

    async def _file(self, request: web.Request) -> web.Response:
        name = request.match_info.get("name", "index.html")
        if name not in self._files:
            raise web.HTTPNotFound
        return web.Response(body=self._files[name], content_type=_TYPES[PurePath(name).suffix], charset="utf-8")

    async def _healthz(self, request: web.Request) -> web.Response:
        faults = metrics.faults(self._daemon.health())
        return _json({"ok": not faults, "faults": faults}, 503 if faults else 200)

    async def _metrics(self, request: web.Request) -> web.Response:
        text = metrics.metrics_text(self._daemon, self._views.encoded)
        return web.Response(body=text.encode(), headers={"Content-Type": metrics.CONTENT_TYPE})

    async def _status(self, request: web.Request) -> web.Response:
        health = msgspec.to_builtins(self._daemon.health())
        # A list, because JavaScript reorders an object's keys if they look like numbers.
        cameras = [{"name": name, **camera} for name, camera in health["cameras"].items()]
        return _json(health | {"cameras": cameras, "ready": self._daemon.is_ready, "areas": self._daemon.areas()})

    async def _view(self, request: web.Request) -> web.Response:
        after, width = _number(request, "after", 0), _number(request, "width", MAX_WIDTH_PX)
        view = await self._views.next(self._camera(request), after, width, bool(_number(request, "motion", 0)))
        if view is None:
            return web.Response(status=204)
        return web.Response(body=view.body, headers={"Content-Type": view.content_type})

    async def _recent(self, request: web.Request) -> web.Response:
        camera, span = self._camera(request), request.query.get("span", "minutes")
        if span not in SPANS:
            raise web.HTTPBadRequest(text=f"span must be one of {', '.join(SPANS)}.")
        totals = self._daemon.totals(camera)
        return _json(self._activity.report(camera, totals, span) | {"totals": totals})

    async def _drawing(self, request: web.Request) -> web.Response:
        return _json(await self._in_turn(self._drawings.get, self._camera(request)))

    async def _save(self, request: web.Request) -> web.Response:
        return _json(await self._in_turn(self._drawings.save, self._camera(request), await _body(request, Drawing)))

    async def _reload(self, request: web.Request) -> web.Response:
        await _body(request, dict)
        return _json(await self._in_turn(self._drawings.reload, self._camera(request)))

    async def _follow(self, request: web.Request) -> web.Response:
        follow = await _body(request, Follow)
        await self._in_turn(self._daemon.follow, self._camera(request), follow.box, follow.track)
        return _json(follow)

    def _camera(self, request: web.Request) -> str:
        if (camera := request.query.get("camera", "")) not in self._daemon.config.cameras:
            raise web.HTTPNotFound(text="There is no such camera. Load the page again.")
        return camera

    async def _in_turn(self, action: Callable[..., Result], *arguments: Any) -> Result:
        return await asyncio.get_running_loop().run_in_executor(self._changer, action, *arguments)


async def _body(request: web.Request, kind: type[Result]) -> Result:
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


def _number(request: web.Request, name: str, default: int) -> int:
    text = request.query.get(name, str(default))
    if not (text.isascii() and text.isdigit() and len(text) < 19):
        raise web.HTTPBadRequest(text=f"{name} must be a whole number, 0 or more.")
    return int(text)


def _json(value: object, status: int = 200) -> web.Response:
    return web.Response(body=msgspec.json.encode(value), status=status, content_type="application/json")


def _sentence(text: str) -> str:
    """The checks' messages are clauses, made to follow the name of a file and a table."""
    text = text.partition("]: ")[2] if text.startswith("[cameras.") else text
    return text[:1].upper() + text[1:].removesuffix(".") + "."
