"""The web app's process."""

import gc
import logging
import socket
from pathlib import Path

import uvicorn

from ..lab.live import Lab
from .app import create_app

_GRACE_S = 5


def serve_pages(lab: Path, listener: socket.socket, tls: tuple[Path, Path] | None) -> None:
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(name)s %(message)s")
    certificate, key = tls or (None, None)
    config = uvicorn.Config(
        create_app(Lab(lab)),
        log_config=None,
        access_log=False,
        server_header=False,
        ssl_certfile=certificate,
        ssl_keyfile=key,
        timeout_graceful_shutdown=_GRACE_S,
    )
    # What was imported stays for good, and a search through it would hold up a scan.
    gc.freeze()
    uvicorn.Server(config).run([listener])
