"""Find a lab's Prefect server, and tell from a heartbeat file whether its flows are running."""

import json
import os
import secrets
import time
from dataclasses import asdict, dataclass
from pathlib import Path

from ...exports.atomic_write import write_files
from ...models.site import read_site

_HEARTBEAT_TIMEOUT_S = 20
# A worker sets this variable, because its flow runs are given the folder of another machine.
WORKER_LAB_VARIABLE = "DUSTLEDGER_WORKERS_LAB"


@dataclass(frozen=True)
class ServerAddress:
    """An address holds the URL of a Prefect server and the password that it asks for."""

    # The URL does not end in /api.
    url: str
    auth: str | None

    @classmethod
    def on_loopback(cls, port: int) -> "ServerAddress":
        """Return a loopback address on this port, with a new random password."""
        # Other users of this machine can reach loopback too.
        return cls(f"http://127.0.0.1:{port}", f"dustledger:{secrets.token_hex(16)}")


def local_lab_folder(lab: Path) -> Path:
    """Return the lab's folder on this machine, which on a worker is not the dispatcher's."""
    return Path(os.environ.get(WORKER_LAB_VARIABLE, lab))


def prefect_home(lab: Path) -> Path:
    """Return the folder in which Prefect keeps its database, settings and log for a lab."""
    return lab.resolve() / "prefect"


def configured_address(lab: Path) -> ServerAddress | None:
    """Return the address of the Prefect server in `lab.toml`, or None if it names none."""
    site = read_site(lab)
    if site.prefect_url is None:
        return None
    return ServerAddress(site.prefect_url.rstrip("/").removesuffix("/api"), site.prefect_auth)


def publish_address(lab: Path, address: ServerAddress) -> None:
    """Write down the address of the server that `serve` runs, for other commands to use."""
    files = {"address.json": json.dumps(asdict(address)).encode()}
    write_files(prefect_home(lab), files, private=True)


def withdraw_address(lab: Path) -> None:
    """Remove the published address and the heartbeat when `serve` stops."""
    for name in ("address.json", "heartbeat"):
        (prefect_home(lab) / name).unlink(missing_ok=True)


def read_address(lab: Path) -> ServerAddress | None:
    """Return the address that a running `serve` has published, or None if there is none."""
    try:
        return ServerAddress(**json.loads((prefect_home(lab) / "address.json").read_text()))
    except (OSError, TypeError, ValueError):
        return None


def publish_pages_url(lab: Path, url: str) -> None:
    """Write down where `serve` offers the lab's pages, so that flows can link to them."""
    write_files(prefect_home(lab), {"pages-url": url.encode()})


def read_pages_url(lab: Path) -> str | None:
    """Return where the lab's pages were last served, or None if they never were."""
    file = prefect_home(lab) / "pages-url"
    return file.read_text(encoding="utf-8") if file.exists() else None


def send_heartbeat(lab: Path) -> None:
    """Record that the flows are running at this moment."""
    (prefect_home(lab) / "heartbeat").touch()


def flows_are_running(lab: Path) -> bool:
    """Return whether the dispatcher has sent a heartbeat in the last few seconds."""
    try:
        silent_s = time.time() - (prefect_home(lab) / "heartbeat").stat().st_mtime
    except OSError:
        return False
    return abs(silent_s) < _HEARTBEAT_TIMEOUT_S
