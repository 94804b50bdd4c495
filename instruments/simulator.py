"""Simulate a balance on a loopback socket, for tests and for training."""

import socket
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal

from .protocols import find_protocol

# Each formatter takes the sign, the digits in grams, and whether the value is stable.
_FORMATS: dict[str, Callable[[str, str, bool], str]] = {
    "mt-sics": lambda sign, g, stable: f"S {'S' if stable else 'D'} {sign + g:>10} g\r\n",
    "sartorius-sbi": lambda sign, g, stable: f"N     {sign or '+'}{g:>9} {'g' * stable:3}\r\n",
    "shimadzu": lambda sign, g, stable: f"{'S' if stable else 'U'}{sign:1}{g:>9}g \r",
    "a-and-d": lambda sign, g, stable: f"{'ST' if stable else 'US'},{sign or '+'}{g:0>8}  g\r\n",
    "ohaus": lambda sign, g, stable: f"{sign + g:>11} g{'' if stable else ' ?'}\r\n",
    "radwag": lambda sign, g, stable: f"S A\r\nS  {' ' if stable else '?'} {sign:1}{g:>9} g  \r\n",
}
_FORMATS["kern-kcp"] = _FORMATS["mt-sics"]


class SimulatedBalance:
    """A simulated balance answers each request with the mass on its pan.

    Answers in `queued_answers` are sent first.
    """

    def __init__(self, protocol: str, on_pan_mg: Decimal = Decimal("148.35")) -> None:
        self._request, self._format = find_protocol(protocol).request, _FORMATS[protocol]
        self.on_pan_mg = on_pan_mg
        self.queued_answers: deque[bytes] = deque()
        self.received = b""
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._connection: socket.socket | None = None
        self._connected = threading.Event()
        self.port = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._serve, daemon=True).start()

    def frame(self, mass_mg: Decimal, stable: bool = True) -> bytes:
        """Return the line that the balance would send for this mass."""
        grams = f"{abs(mass_mg).scaleb(-3):.5f}"
        return self._format("-" if mass_mg < 0 else "", grams, stable).encode()

    def send(self, data: bytes) -> None:
        """Send data without a request, as the print key does."""
        if self._connected.wait(5) and self._connection:
            self._connection.sendall(data)

    def unplug(self) -> None:
        """Close the sockets, as if the cable had been pulled."""
        for endpoint in filter(None, (self._listener, self._connection)):
            with suppress(OSError):
                endpoint.shutdown(socket.SHUT_RDWR)
            endpoint.close()

    def _serve(self) -> None:
        with suppress(OSError):
            while True:
                self._connection, _ = self._listener.accept()
                self._connected.set()
                # The balance keeps running when a client drops the connection.
                with suppress(OSError), self._connection as connection:
                    self._answer(connection)

    def _answer(self, connection: socket.socket) -> None:
        while byte := connection.recv(1):
            self.received += byte
            if self.received.endswith(self._request):
                queued = self.queued_answers.popleft() if self.queued_answers else None
                connection.sendall(self.frame(self.on_pan_mg) if queued is None else queued)
