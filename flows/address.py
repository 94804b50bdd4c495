"""Where the Prefect server of a running `serve` is, and whether its flows are getting on."""

import json
import secrets
import time
from dataclasses import asdict, dataclass
from pathlib import Path

from ..schemas.writing import write_files

_SILENT_FOR_S = 20


@dataclass(frozen=True)
class Address:
    port: int
    # Other users of this machine can reach loopback too.
    auth: str

    @classmethod
    def on(cls, port: int) -> "Address":
        return cls(port, f"dustledger:{secrets.token_hex(16)}")

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}"


def prefect_home(lab: Path) -> Path:
    return lab.resolve() / "prefect"


def publish(lab: Path, address: Address) -> None:
    files = {"address.json": json.dumps(asdict(address)).encode()}
    write_files(prefect_home(lab), files, private=True)


def withdraw(lab: Path) -> None:
    for name in ("address.json", "heartbeat"):
        (prefect_home(lab) / name).unlink(missing_ok=True)


def read_address(lab: Path) -> Address | None:
    try:
        return Address(**json.loads((prefect_home(lab) / "address.json").read_text()))
    except OSError:
        return None


def beat(lab: Path) -> None:
    (prefect_home(lab) / "heartbeat").touch()


def flows_are_running(lab: Path) -> bool:
    try:
        return time.time() - (prefect_home(lab) / "heartbeat").stat().st_mtime < _SILENT_FOR_S
    except OSError:
        return False
