"""Send ZPL to a label printer on the network, over a raw TCP port."""

import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

from ..errors import InputError, LabError
from ..language.translation import phrase, tr

_RAW_PORT = 9100
_TIMEOUT_S = 20
_NO_ANSWER = phrase("The printer at {address} does not answer: {why}.")
_CONNECTION_LOST = phrase(
    "The connection to the printer at {address} was lost: {why}. "
    "Print the missing labels again; the codes stay the same."
)


def parse_address(address: str) -> tuple[str, int]:
    """Parse a printer's address, HOST or HOST:PORT. The default port is 9100."""
    with suppress(ValueError):
        parts = urlsplit(f"//{address}")
        if parts.hostname and parts.netloc == address and "@" not in address:
            return parts.hostname.encode("idna").decode(), parts.port or _RAW_PORT
    raise InputError(tr("A printer is given as HOST or HOST:PORT, not {text}.", text=repr(address)))


@contextmanager
def connect_printer(address: str) -> Iterator[Callable[[bytes], None]]:
    """Connect to the printer at HOST or HOST:PORT, and yield a function that sends a job."""
    try:
        connection = socket.create_connection(parse_address(address), _TIMEOUT_S)
    except OSError as error:
        raise _printer_error(_NO_ANSWER, address, error) from error

    def send(job: bytes) -> None:
        try:
            connection.sendall(job)
        except OSError as error:
            raise _printer_error(_CONNECTION_LOST, address, error) from error

    with connection:
        yield send


def _printer_error(message: str, address: str, error: OSError) -> LabError:
    return LabError(tr(message, address=address, why=error.strerror or str(error)))
