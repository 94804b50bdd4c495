"""Take one stable reading from a balance, over a serial line or TCP."""

import re
import time
from dataclasses import dataclass
from decimal import Decimal
from typing import Self

import serial

from ..errors import InputError, LabError
from ..language.translation import phrase, tr
from .frames import State
from .protocols import Protocol

_POLL_S = 0.05
# Kern asks for more than 0.1 s between requests.
_REQUEST_GAP_S = 0.2
# At 1200 baud, a tare line and a net line take 0.4 s to follow a gross line.
_NET_LINE_WAIT_S = 0.6
_PARTIAL_LINE_TIMEOUT_S = 2
_MAX_DRAIN_S = 0.5
_MAX_LINE_BYTES = 200

_FATAL_MESSAGES: dict[State, str] = {
    "overload": phrase("The balance is overloaded. Take the load off the pan"),
    "underload": phrase("The balance is below its range. Check that the pan is in place"),
    "fault": phrase("The balance reports a fault. Check its display"),
    "wrong-unit": phrase("The balance is not set to g, mg or µg. Change its unit"),
    "unmarked": phrase("The balance does not say whether its value is stable"),
}
_TIMEOUT_MESSAGES: dict[State, str] = {
    "unstable": phrase("The balance did not settle. Try again"),
    "garbled": phrase("The balance's answer does not fit the protocol or the serial settings"),
    "other": phrase("The balance answered, but not with a mass"),
}


class BalanceError(LabError):
    """The balance gave no usable reading."""


class ConnectionLostError(BalanceError):
    """The connection to the balance broke. Opening it again may restore it."""


@dataclass(frozen=True)
class Reading:
    """A reading is a stable mass, together with the line that the balance sent."""

    mass_mg: Decimal
    raw_line: str


@dataclass(frozen=True)
class Port:
    """A port says how to reach a balance.

    Its name is a device such as /dev/ttyUSB0 or COM3, or socket://HOST:PORT.
    """

    name: str
    baud: int | None = None
    framing: str | None = None
    # The handshake is off by default, since USB adapters often never raise CTS.
    rtscts: bool = False

    def __post_init__(self) -> None:
        if self.framing and not re.fullmatch("[78][NEO][12]", self.framing.upper()):
            text = repr(self.framing)
            raise InputError(tr("Framing is written as 8N1 or 7E1, not {text}.", text=text))
        if "://" in self.name and not re.fullmatch(r"socket://[^/?]+:\d+", self.name):
            text = repr(self.name)
            raise InputError(tr("A port is a device or socket://HOST:PORT, not {text}.", text=text))


def open_serial_port(port: Port, protocol: Protocol) -> serial.Serial:
    """Open the port, taking the protocol's serial settings where the port has none."""
    data_bits, parity, stop_bits = tuple((port.framing or protocol.framing).upper())
    try:
        return serial.serial_for_url(
            port.name,
            baudrate=port.baud or protocol.baud,
            bytesize=int(data_bits),
            parity=parity,
            stopbits=int(stop_bits),
            rtscts=port.rtscts,
            timeout=_POLL_S,
            write_timeout=2,
            exclusive=True,
        )
    except (OSError, ValueError) as error:
        message = tr("The balance at {port} cannot be reached. Check the cable.", port=port.name)
        raise BalanceError(f"{message} ({error})") from error


class Balance:
    """An open connection to a balance gives one stable reading at a time."""

    def __init__(self, port: Port, protocol: Protocol) -> None:
        self._port_name, self._protocol = port.name, protocol
        self._partial_line = b""
        self._joined_midway = False
        self._serial = open_serial_port(port, protocol)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._serial.close()

    def read(self, wait_s: float, ask: bool = True) -> Reading:
        """Return the next stable reading, or raise BalanceError.

        Without `ask`, send no request and wait for someone to press the print key.
        """
        try:
            self._drain()
            if ask:
                self._serial.write(self._protocol.request)
            return self._await_reading(time.monotonic() + wait_s, ask)
        except OSError as error:
            message = phrase("The connection to the balance at {port} was lost. Check the cable.")
            raise ConnectionLostError(tr(message, port=self._port_name)) from error

    def _await_reading(self, deadline: float, ask: bool) -> Reading:
        problem = tr("The balance did not answer. Check the cable and the protocol.")
        gross = None
        while (line := self._next_line(deadline)) is not None:
            frame = self._protocol.parse(line)
            if frame.state in _FATAL_MESSAGES:
                fault = tr(_FATAL_MESSAGES[frame.state])
                raise BalanceError(tr("{fault}. Received: {line}", fault=fault, line=repr(line)))
            if frame.mass_mg is None:
                fault = tr(_TIMEOUT_MESSAGES[frame.state])
                problem = tr("{fault}. Last received: {line}", fault=fault, line=repr(line))
            elif frame.state == "stable":
                return Reading(frame.mass_mg, line)
            elif gross is None:
                gross, deadline = Reading(frame.mass_mg, line), time.monotonic() + _NET_LINE_WAIT_S
            # A gross line counts only if nothing follows it, since a later line may report a tare.
            if frame.state != "gross":
                gross = None
            if frame.state in ("unstable", "garbled") and ask:
                time.sleep(_REQUEST_GAP_S)
                self._drain()
                self._serial.write(self._protocol.request)
        if self._partial_line:
            part = repr(self._partial_line.decode("latin-1"))
            raise BalanceError(tr("The balance sent only part of a line: {line}.", line=part))
        if gross is None:
            raise BalanceError(problem)
        return gross

    def _drain(self) -> None:
        """Discard earlier input, which may be the mass of the previous item on the pan."""
        last_byte, deadline = b"\n", time.monotonic() + _MAX_DRAIN_S
        while stale := self._serial.read(4096):
            last_byte = stale[-1:]
            if time.monotonic() > deadline:
                break
        self._partial_line = b""
        # After a silence the next line is complete. Otherwise we may have joined it midway.
        self._joined_midway = bool(stale) and last_byte not in b"\r\n"

    def _next_line(self, deadline: float) -> str | None:
        """Return the next complete line, or None on a timeout.

        pyserial's own `readline` would return half a line on a timeout.
        """
        last_heard = time.monotonic()
        while time.monotonic() < deadline:
            byte = self._serial.read(1)
            if byte:
                last_heard = time.monotonic()
            elif self._partial_line and time.monotonic() > last_heard + _PARTIAL_LINE_TIMEOUT_S:
                break
            if byte in (b"\r", b"\n"):
                line, self._partial_line = self._partial_line, b""
                is_tail, self._joined_midway = self._joined_midway, False
                if line.strip() and not is_tail:
                    return line.decode("latin-1")
            # XON and XOFF belong to the handshake, not to the line.
            elif byte not in (b"\x11", b"\x13") and len(self._partial_line) < _MAX_LINE_BYTES:
                self._partial_line += byte
        return None
