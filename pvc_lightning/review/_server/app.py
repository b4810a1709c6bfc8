"""The addresses of the review page, and serving them on the loopback interface."""

import json
import mimetypes
import socket
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from pvc_lightning.errors import InputError
from pvc_lightning.review._server.actions import StaleEditError, act
from pvc_lightning.review._server.guard import Guard
from pvc_lightning.review._server.listing import list_recordings
from pvc_lightning.review._server.parameters import Parameters
from pvc_lightning.review._server.recordings import OpenRecording, Recordings
from pvc_lightning.review._server.views import VIEWS

_PAGE = Path(__file__).parents[1] / "page"
# The page sends a selection as its description, and not as its beats, so no request is large.
_LARGEST_REQUEST_BYTES = 1 << 20
# The report has its styles inline, and no script.
_REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"
# A browser runs a module only with this type, and Windows may know another.
mimetypes.add_type("text/javascript", ".js")


def build_app(recordings: Recordings, token: str) -> Starlette:
    """The page, and what it asks about those recordings."""

    def answer(request: Request, view: Callable[[OpenRecording, Parameters], Any], values: Any) -> Response:
        recording = recordings.open(request.path_params["place"])
        with recording.review.mutex:
            return _as_json(view(recording, Parameters(values)))

    def show(request: Request) -> Response:
        if (view := VIEWS.get(request.path_params["view"])) is None:
            return PlainTextResponse("There is no such view.", 404)
        return answer(request, view, request.query_params)

    async def edit(request: Request) -> Response:
        return await run_in_threadpool(answer, request, act, await _read_json(request))

    def report(request: Request) -> Response:
        with tempfile.TemporaryDirectory() as folder:
            recordings.open(request.path_params["place"]).review.write_report(Path(folder, "report.html"))
            page = Path(folder, "report.html").read_bytes()
        return HTMLResponse(page, headers={"Content-Security-Policy": _REPORT_POLICY})

    routes = [
        Route("/", lambda _: FileResponse(_PAGE / "index.html")),
        Mount("/page", StaticFiles(directory=_PAGE)),
        Route("/recordings", lambda _: _as_json(list_recordings(recordings))),
        Route("/recordings/{place:int}/edits", edit, methods=["POST"]),
        Route("/recordings/{place:int}/report", report),
        Route("/recordings/{place:int}/{view}", show),
    ]
    handlers = dict.fromkeys([InputError, OSError], _refuse)
    return Starlette(routes=routes, middleware=[Middleware(Guard, token=token)], exception_handlers=handlers)


def listen(port: int) -> socket.socket:
    """A socket on the loopback interface. Port 0 is any free one."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise InputError(
            f"port {port} is in use or not allowed; give another --port, or 0 for any"
        ) from error
    # Without this, the body of each response waits 40 ms for the browser to acknowledge its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def serve(recordings: Recordings, token: str, listener: socket.socket) -> None:
    """Serve until Ctrl-C or SIGTERM. uvicorn then raises that signal again."""
    threading.Thread(target=recordings.catch_up, daemon=True).start()
    app = build_app(recordings, token)
    # The log of requests would show the token.
    config = uvicorn.Config(
        app,
        log_level="error",
        access_log=False,
        lifespan="off",
        ws="none",
        proxy_headers=False,
        server_header=False,
    )
    uvicorn.Server(config).run([listener])


async def _read_json(request: Request) -> dict[str, Any]:
    body = b""
    async for piece in request.stream():
        if len(body := body + piece) > _LARGEST_REQUEST_BYTES:
            raise InputError("the request is too large")
    try:
        content = json.loads(body)
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict):
        raise InputError("the request is not a JSON object")
    return content


def _as_json(content: Any) -> Response:
    # In ASCII, since a file's name need not be valid Unicode.
    return Response(
        json.dumps(content, allow_nan=False, separators=(",", ":")), media_type="application/json"
    )


def _refuse(_: Request, error: Exception) -> Response:
    if isinstance(error, OSError):
        text, code = f"Nothing was changed. {error.filename or 'The disk'}: {error.strerror}", 500
    else:
        text, code = str(error), 409 if isinstance(error, StaleEditError) else 400
    return PlainTextResponse(text.encode(errors="replace"), code)
