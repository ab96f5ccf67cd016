"""What the server answers about audits."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from typing import Any, TypeVar

import msgspec
from aiohttp import web

from edgetrack.audit.audit import Audit
from edgetrack.audit.audits import Audits
from edgetrack.audit.folder import CountName
from edgetrack.audit.review import Change
from edgetrack.audit.scoring import Score
from edgetrack.errors import EdgetrackError
from edgetrack.web.counts import STALLED_CLIENT_SECONDS
from edgetrack.web.drawing import Drawing, drawing_of, with_drawing
from edgetrack.web.gate import body_of, json_answer, number_in
from edgetrack.web.guard import HEADERS
from edgetrack.web.views import MAX_WIDTH_PX, as_form, halvings_for, jpeg_of

Result = TypeVar("Result")

MOST_EVENTS = 500  # besides the crossings
LONGEST_REST_SECONDS = 0.2  # A long jump in the video must not hold up the picture after it too.


class ReviewChange(msgspec.Struct, forbid_unknown_fields=True):
    revision: str
    change: Change


class AuditRoutes:
    """All that reads the disk or decodes runs on `worker`, one thread. Playback takes `core_share` of a core."""

    def __init__(self, audits: Audits, worker: Executor, core_share: float) -> None:
        self._audits, self._worker, self._core_share = audits, worker, core_share
        self._rested_at = 0.0

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/audits", self._list),
            web.post("/api/audit/stop", self._stop),
            web.post("/api/audit/delete", self._delete),
            web.get("/api/audit/count", self._count),
            web.post("/api/audit/count", self._count_again),
            web.get("/api/audit/picture", self._picture),
            web.get("/api/audit/review", self._review),
            web.put("/api/audit/review", self._change_review),
            web.get("/api/audit/proposal", self._proposal),
            web.get("/api/audit/report", self._report),
            web.get("/api/audit/export", self._export),
        ]

    async def _list(self, request: web.Request) -> web.Response:
        if (config := self._audits.config) is None:
            return json_answer({"allowed": False, "audits": []})
        summaries = await self._in_turn(self._audits.summaries)
        return json_answer({"allowed": True, "keep_hours": config.keep_hours, "audits": summaries})

    async def _stop(self, request: web.Request) -> web.Response:
        await body_of(request, dict)
        await self._in_turn(lambda: self._audits.stop(_id(request)))
        return json_answer({})

    async def _delete(self, request: web.Request) -> web.Response:
        await body_of(request, dict)
        await self._in_turn(lambda: self._audits.delete(_id(request)))
        return json_answer({})

    async def _count(self, request: web.Request) -> web.Response:
        def describe(audit: Audit, name: CountName) -> dict[str, Any]:
            count = audit.count(name)
            return {
                "drawing": drawing_of(audit.settings(name), count.revision),
                "times": count.times.tolist(),
                "busy": audit.busy_spans(name),
                "paths": count.drawn_paths(),
                "events": [(count.seconds_of(each.frame), each.event) for each in count.other_events[:MOST_EVENTS]],
            }

        return json_answer(await self._with_audit(request, describe))

    async def _count_again(self, request: web.Request) -> web.Response:
        drawing = await body_of(request, Drawing)

        def begin(audit: Audit, name: CountName) -> None:
            self._audits.count_again(audit.folder.id, with_drawing(audit.settings(name), drawing))

        await self._with_audit(request, begin)
        return await self._review(request)

    async def _picture(self, request: web.Request) -> web.Response:
        index, width = number_in(request, "index", 0), number_in(request, "width", MAX_WIDTH_PX)

        def make(audit: Audit, name: CountName) -> tuple[str, bytes]:
            time.sleep(max(self._rested_at - time.monotonic(), 0))
            began, cpu = time.monotonic(), time.thread_time()
            found, picture, tracks = audit.picture(name, index)
            view = {"index": found, "seconds": audit.count(name).times[found], "size": picture.size, "tracks": tracks}
            parts = {"view": msgspec.json.encode(view), "picture": jpeg_of(picture, halvings_for(picture.width, width))}
            self._rested_at = min(
                began + (time.thread_time() - cpu) / self._core_share, time.monotonic() + LONGEST_REST_SECONDS
            )
            return as_form(parts)

        content_type, body = await self._with_audit(request, make)
        return web.Response(body=body, headers={"Content-Type": content_type})

    async def _review(self, request: web.Request) -> web.Response:
        return json_answer(await self._with_audit(request, self._describe_review))

    async def _change_review(self, request: web.Request) -> web.Response:
        asked = await body_of(request, ReviewChange)
        await self._with_audit(request, lambda audit, _: audit.change_review(asked.change, asked.revision))
        return await self._review(request)

    async def _proposal(self, request: web.Request) -> web.Response:
        proposal = await self._with_audit(request, lambda audit, name: audit.proposal(name, request.query.get("line")))
        return json_answer(proposal._asdict())

    async def _report(self, request: web.Request) -> web.Response:
        name, text = await self._with_audit(request, lambda audit, count: (audit.name, audit.report(count)))
        return web.Response(
            body=text.encode(), headers=_attachment(f"accuracy-{name}.html", "text/html; charset=utf-8")
        )

    async def _export(self, request: web.Request) -> web.StreamResponse:
        name, parts = await self._with_audit(request, lambda audit, count: (audit.name, audit.export(count)))
        response, is_whole = web.StreamResponse(headers=HEADERS | _attachment(f"{name}.zip", "application/zip")), False
        try:
            part = await self._in_turn(lambda: next(parts, None))
            with suppress(TimeoutError, ConnectionError, EdgetrackError):
                await response.prepare(request)
                while part is not None:
                    await asyncio.wait_for(response.write(part), STALLED_CLIENT_SECONDS)
                    part = await self._in_turn(lambda: next(parts, None))
                is_whole = True
            return response
        finally:
            self._worker.submit(parts.close)
            if response.prepared and not is_whole and request.transport is not None:
                request.transport.abort()  # so that half a file cannot pass for a whole one

    def _describe_review(self, audit: Audit, _: CountName) -> dict[str, Any]:
        # This comes first, so that a trial which is no longer running is also among the counts.
        progress = self._audits.progress(audit.folder.id)
        audit.refresh()
        counts = {}
        for name, revision in audit.revisions().items():
            result = audit.result(name)
            counts[name] = {
                "revision": revision,
                "is_live": result.count.is_live,
                "stops": audit.stops(name),
                "scores": [
                    {"line": line, "direction": way} | _figures(each) for (line, way), each in result.scores.items()
                ],
                "totals": result.count.totals(),
                "total": _figures(result.total),
                "unjudged": result.unjudged,
            }
        about = audit.about
        return {"camera": about.camera, "seconds": about.seconds, "progress": progress, "counts": counts}

    async def _with_audit(self, request: web.Request, action: Callable[[Audit, CountName], Result]) -> Result:
        if (asked := request.query.get("count", "first")) not in ("first", "trial"):
            raise web.HTTPBadRequest(text="count must be first or trial.")

        def act() -> Result:
            with self._audits.opened(_id(request)) as audit:
                return action(audit, "trial" if asked == "trial" else "first")

        return await self._in_turn(act)

    async def _in_turn(self, action: Callable[[], Result]) -> Result:
        try:
            return await asyncio.get_running_loop().run_in_executor(self._worker, action)
        except OSError as error:
            raise EdgetrackError(f"the audits cannot be read: {error.strerror}; check the disk") from None


def _id(request: web.Request) -> str:
    return request.query.get("id", "")


def _figures(score: Score) -> dict[str, Any]:
    error, interval = score.error_text()
    return score._asdict() | {"error": error, "interval": interval}


def _attachment(name: str, content_type: str) -> dict[str, str]:
    return {"Content-Type": content_type, "Content-Disposition": f'attachment; filename="{name}"'}
