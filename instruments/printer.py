"""A label printer on the network, which takes ZPL on a raw TCP port."""

import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit

from ..errors import InputError, LabError

_RAW_PORT = 9100
_WAIT_S = 20


@contextmanager
def connected_printer(address: str) -> Iterator[Callable[[bytes], None]]:
    """Gives the function that sends a job, once the printer at HOST or HOST:PORT has answered."""
    try:
        parts = urlsplit(f"//{address}")
        host, port = parts.hostname, parts.port or _RAW_PORT
        if not host or parts.netloc != address or "@" in address:
            raise ValueError(address)
        connection = socket.create_connection((host, port), _WAIT_S)
    except ValueError:
        raise InputError(f"A printer is given as HOST or HOST:PORT, not {address!r}.") from None
    except OSError as error:
        raise LabError(f"The printer at {address} does not answer: {_why(error)}.") from error

    def send(job: bytes) -> None:
        try:
            connection.sendall(job)
        except OSError as error:
            raise LabError(
                f"The printer at {address} broke off: {_why(error)}. Print what is missing "
                f"again; the codes stay the same."
            ) from error

    with connection:
        yield send


def _why(error: OSError) -> str:
    return error.strerror or str(error)
