"""This module lists the balance protocols and their usual serial settings.

The user always names the protocol, and we never probe for it: Q reads an A&D, but puts a Shimadzu
to sleep, and other stray characters change its settings.
"""

from collections.abc import Callable
from dataclasses import dataclass

from ..errors import InputError
from ..language.phrases import join_or
from ..language.translation import phrase, tr
from . import frames


@dataclass(frozen=True)
class Protocol:
    """A protocol says what to send to a balance, and how to parse its answer."""

    request: bytes
    parse: Callable[[str], frames.Frame]
    baud: int = 9600
    # The framing gives the data bits, the parity and the stop bits.
    framing: str = "8N1"


PROTOCOLS = {
    "mt-sics": Protocol(b"S\r\n", frames.parse_mt_sics),
    "kern-kcp": Protocol(b"S\r\n", frames.parse_mt_sics),
    "sartorius-sbi": Protocol(b"\x1bP\r\n", frames.parse_sartorius_sbi, framing="8O1"),
    # D07 is the one request whose answer says whether the value is stable.
    "shimadzu": Protocol(b"D07\r", frames.parse_shimadzu, baud=1200),
    "a-and-d": Protocol(b"S\r\n", frames.parse_a_and_d, baud=2400, framing="7E1"),
    "ohaus": Protocol(b"IP\r\n", frames.parse_ohaus),
    "radwag": Protocol(b"S\r\n", frames.parse_radwag),
}


def find_protocol(name: str) -> Protocol:
    """Return the protocol with this name, or raise InputError."""
    if name not in PROTOCOLS:
        message = phrase("There is no protocol {name}. Choose {names}.")
        raise InputError(tr(message, name=repr(name), names=join_or(PROTOCOLS)))
    return PROTOCOLS[name]
