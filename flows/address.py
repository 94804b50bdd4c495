"""Where a lab's Prefect server is, and whether its flows are getting on."""

import json
import os
import secrets
import time
from dataclasses import asdict, dataclass
from pathlib import Path

from ..models.site import read_site
from ..schemas.writing import write_files

_HEARTBEAT_TIMEOUT_S = 20
# A worker sets it for its flow runs, which are told the lab's folder on another machine.
WORKERS_LAB = "DUSTLEDGER_WORKERS_LAB"


@dataclass(frozen=True)
class Address:
    # Without /api.
    url: str
    auth: str | None

    @classmethod
    def on(cls, port: int) -> "Address":
        # Other users of this machine can reach loopback too.
        return cls(f"http://127.0.0.1:{port}", f"dustledger:{secrets.token_hex(16)}")


def lab_here(lab: Path) -> Path:
    return Path(os.environ.get(WORKERS_LAB, lab))


def prefect_home(lab: Path) -> Path:
    return lab.resolve() / "prefect"


def named_address(lab: Path) -> Address | None:
    """Of a server that the lab's administrator runs."""
    site = read_site(lab)
    if site.prefect_url is None:
        return None
    return Address(site.prefect_url.rstrip("/").removesuffix("/api"), site.prefect_auth)


def publish(lab: Path, address: Address) -> None:
    files = {"address.json": json.dumps(asdict(address)).encode()}
    write_files(prefect_home(lab), files, private=True)


def withdraw(lab: Path) -> None:
    for name in ("address.json", "heartbeat"):
        (prefect_home(lab) / name).unlink(missing_ok=True)


def read_address(lab: Path) -> Address | None:
    """Of the server that a running `serve` has started."""
    try:
        return Address(**json.loads((prefect_home(lab) / "address.json").read_text()))
    except (OSError, TypeError, ValueError):
        return None


def beat(lab: Path) -> None:
    (prefect_home(lab) / "heartbeat").touch()


def flows_are_running(lab: Path) -> bool:
    try:
        silent_s = time.time() - (prefect_home(lab) / "heartbeat").stat().st_mtime
    except OSError:
        return False
    return abs(silent_s) < _HEARTBEAT_TIMEOUT_S
