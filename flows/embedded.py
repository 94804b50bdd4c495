"""A Prefect server for the length of one command, which needs no set-up and contacts nobody.

It runs in a thread of this process. That saves a second import of Prefect, and a killed command
leaves no server behind. Prefect reads its settings once, so a process can do this only once.
"""

import contextlib
import logging
import os
import secrets
import socket
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from ..errors import LabError
from .progress import announce

_STOP_WAIT_S = 30
_MAX_LOG_BYTES = 2**20

_SETTINGS = {
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "false",
    "PREFECT_SERVER_UI_ENABLED": "false",
    # We use no blocks, automations or stored logs, and each costs seconds.
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED": "false",
    "PREFECT_LOGGING_TO_API_ENABLED": "false",
    # Task runs are written once, as the server stops. Written one by one, they hold SQLite's
    # lock against the flows' own state changes.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "10000",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "3600",
}
_LOGGING = """\
version: 1
disable_existing_loggers: false
formatters: {plain: {format: "%(asctime)s %(levelname)s %(name)s %(message)s"}}
handlers:
  file: {class: logging.FileHandler, filename: prefect.log, encoding: utf-8, formatter: plain}
root: {level: WARNING, handlers: [file]}
"""


@contextlib.contextmanager
def embedded_prefect(lab: Path) -> Iterator[None]:
    """Flows called inside run against the lab's own Prefect. Paths must be absolute in here."""
    if "prefect" in sys.modules:
        raise RuntimeError("Prefect was imported before its settings were made")
    home = lab.resolve() / "prefect"
    home.mkdir(exist_ok=True)
    # Prefect would read .env, prefect.toml and pyproject.toml from the working folder.
    with (
        _our_turn(home),
        contextlib.chdir(home),
        socket.create_server(("127.0.0.1", 0)) as listener,
    ):
        _configure(home, listener.getsockname()[1])
        with _disposable_database(home), _server(listener, home):
            yield


@contextlib.contextmanager
def _our_turn(home: Path) -> Iterator[None]:
    lock = FileLock(home / "lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        announce("Waiting for another command that is using this lab")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _configure(home: Path, port: int) -> None:
    for name in list(os.environ):
        # The user's own Prefect is not ours, and a proxy must not see what goes to loopback.
        if name.upper().startswith(("PREFECT_", "OTEL_")) or name.upper().endswith("_PROXY"):
            del os.environ[name]
    log = home / "prefect.log"
    if log.exists() and log.stat().st_size > _MAX_LOG_BYTES:
        log.unlink()
    (home / "logging.yml").write_text(_LOGGING)
    logging.captureWarnings(True)
    # Other users of this machine can reach loopback too.
    password = f"dustledger:{secrets.token_hex(16)}"
    os.environ.update(
        _SETTINGS,
        NO_PROXY="*",
        PREFECT_HOME=str(home),
        PREFECT_PROFILES_PATH=str(home / "profiles.toml"),
        PREFECT_API_URL=f"http://127.0.0.1:{port}/api",
        PREFECT_API_AUTH_STRING=password,
        PREFECT_SERVER_API_AUTH_STRING=password,
        # Relative, because a URL would read a ? or % in the lab's path as its own.
        PREFECT_SERVER_DATABASE_CONNECTION_URL="sqlite+aiosqlite:///prefect.db",
    )


@contextlib.contextmanager
def _disposable_database(home: Path) -> Iterator[None]:
    """Start afresh after a command that was killed.

    Prefect's migrations do not survive that, and its runs would read "running" for ever. Its
    database holds nothing that the ledger does not.
    """
    in_use = home / "in-use"
    if in_use.exists():
        for file in home.glob("prefect.db*"):
            file.unlink()
    in_use.touch()
    yield
    in_use.unlink()


@contextlib.contextmanager
def _server(listener: socket.socket, home: Path) -> Iterator[None]:
    import uvicorn
    from prefect.events.worker import EventsWorker
    from prefect.server.api.server import create_app

    config = uvicorn.Config(create_app(ephemeral=True, final=True), log_config=None, lifespan="on")
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    while not server.started:
        if not thread.is_alive():
            raise LabError(
                f"The flows could not start; {home / 'prefect.log'} says why. The records are "
                f"stored. Run the command again, which starts them afresh."
            )
        time.sleep(0.01)
    try:
        yield
    finally:
        # Tasks report through a queue, which must be empty before the server goes.
        EventsWorker.drain_all(timeout=_STOP_WAIT_S)
        server.should_exit = True
        thread.join(_STOP_WAIT_S)
