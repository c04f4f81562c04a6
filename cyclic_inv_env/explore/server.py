"""Serving the page to this computer alone."""

import logging
import os
import socket
from functools import partial
from pathlib import Path

from dash import Dash
from flask import Response
from werkzeug.serving import BaseWSGIServer, make_server

from cyclic_inv_env import Problem

from .callbacks import connect
from .page import layout
from .solvers import Solvers

_LOOPBACK = "127.0.0.1"
_OWN_CONTENT_ONLY = "default-src 'self' 'unsafe-inline' data: blob:; frame-ancestors 'none'"


def _confine(response: Response) -> Response:
    response.headers["Content-Security-Policy"] = _OWN_CONTENT_ONLY
    return response


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, port))
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise ValueError(f"cannot listen on port {port} ({cause}); choose another --port") from None


def page_server(problem: Problem, port: int, run: str | None) -> BaseWSGIServer:
    with _listen(port) as listener:
        app = Dash(
            __package__,
            title="Cyclic inventory",
            update_title="",
            assets_folder=str(Path(__file__).with_name("assets")),
        )
        app.index_string = app.index_string.replace("<html>", '<html lang="en">')
        runs = sorted(str(record.parent) for record in Path("runs").glob("*/run.json"))
        app.layout = partial(layout, run, runs)
        connect(app, problem, Solvers())
        # Another site could otherwise reach the page by pointing its own name at this computer.
        app.server.config["TRUSTED_HOSTS"] = [_LOOPBACK, "localhost"]
        app.server.after_request(_confine)
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        return make_server(_LOOPBACK, port, app.server, threaded=True, fd=listener.fileno())
