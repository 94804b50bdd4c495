"""All that `serve` checks and opens before its parts start."""

import ipaddress
import socket
import ssl
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from ..errors import InputError, LabError
from ..flows import address
from ..lab.folder import SERVE_LOCK
from ..schemas.writing import check_writable
from .supervisor import Part, supervise

_MAX_LOG_BYTES = 2**20
_BEHIND_THE_BENCH = 10


@dataclass(frozen=True)
class Network:
    port: int
    host: str = "127.0.0.1"
    tls: tuple[Path, Path] | None = None
    without_tls: bool = False
    prefect_port: int = 0


def run_server(lab: Path, network: Network, prepare: Callable[[str], list[str]]) -> None:
    """`prepare` is given the pages' address once that is ours, and gives the lines to print."""
    lab = lab.resolve()
    check_writable(lab)
    with ExitStack() as stack:
        pages = stack.enter_context(_listen(network.host, network.port))
        _check_tls(network, pages)
        prefect = stack.enter_context(_listen("127.0.0.1", network.prefect_port))
        lab.mkdir(parents=True, exist_ok=True)
        try:
            stack.enter_context(FileLock(lab / SERVE_LOCK).acquire(timeout=0))
        except Timeout:
            raise LabError(f"{lab} is being served already.") from None
        lines = prepare(_url(network, pages))
        reached_at = address.Address.on(prefect.getsockname()[1])
        address.publish(lab, reached_at)
        stack.callback(address.withdraw, lab)
        log = lab / "serve.log"
        if log.exists() and log.stat().st_size > _MAX_LOG_BYTES:
            log.replace(lab / "serve.old.log")
        print(*lines, "Ctrl-C stops it.", sep="\n", flush=True)
        web = Part("The web app", "dustledger.web.server:serve_pages", (lab, pages, network.tls))
        server = Part(
            "Prefect",
            "dustledger.flows.embedded:serve_prefect",
            (lab, prefect, reached_at),
            _BEHIND_THE_BENCH,
        )
        flows = Part(
            "The dispatcher",
            "dustledger.flows.service:serve_flows",
            (lab, reached_at),
            _BEHIND_THE_BENCH,
            needs=server,
        )
        supervise([web, server, flows], log, lambda text: print(text, file=sys.stderr, flush=True))
    print("Stopped.")


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        why = str(error.strerror).partition(" (while")[0]
        raise InputError(f"Port {port} of {host} cannot be used: {why}.") from None
    # Connections inherit it. Otherwise each answer's body would wait 40 ms behind its head.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _check_tls(network: Network, listener: socket.socket) -> None:
    if network.tls is not None:
        try:
            ssl.create_default_context(ssl.Purpose.CLIENT_AUTH).load_cert_chain(*network.tls, "")
        except OSError as error:
            raise InputError(
                f"--tls-cert and --tls-key take a certificate and its key, as PEM files with no "
                f"password: {error}."
            ) from None
    elif not (network.without_tls or ipaddress.ip_address(listener.getsockname()[0]).is_loopback):
        raise InputError(
            f"On {network.host}, passwords would cross the network in the clear. Give --tls-cert "
            f"and --tls-key, or --no-tls if a proxy in front does the encrypting."
        )


def _url(network: Network, listener: socket.socket) -> str:
    everywhere = ipaddress.ip_address(listener.getsockname()[0]).is_unspecified
    host = socket.gethostname() if everywhere else network.host
    scheme = "https" if network.tls else "http"
    return f"{scheme}://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
