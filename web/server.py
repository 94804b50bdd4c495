"""The web app's process."""

import gc
import logging
import socket
import threading
import time
from datetime import UTC, datetime
from pathlib import Path

import uvicorn

from ..errors import LabError
from ..lab.checkpoints import write_checkpoint
from ..lab.live import Lab
from .app import create_app

_GRACE_S, _CHECKPOINT_EVERY_S = 5, 600


def serve_pages(
    lab: Path, listener: socket.socket, tls: tuple[Path, Path] | None, is_alone: bool
) -> None:
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(name)s %(message)s")
    # Or each of the first requests would replay the lab's years for itself.
    with (open_lab := Lab(lab)).looking():
        pass
    threading.Thread(target=_write_checkpoints, args=(open_lab,), daemon=True).start()
    certificate, key = tls or (None, None)
    config = uvicorn.Config(
        create_app(open_lab, is_alone),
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


def _write_checkpoints(lab: Lab) -> None:
    """Here rather than in a flow, since the bench goes on without those."""
    while True:
        try:
            write_checkpoint(lab.database, datetime.now(UTC))
        except (LabError, OSError) as failure:
            logging.getLogger(__name__).error("No checkpoint was written: %s", failure)
        time.sleep(_CHECKPOINT_EVERY_S)
