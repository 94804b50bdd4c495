"""Connect the server to the lab's balances, and take readings from them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal

from ..errors import InputError
from ..instruments import frames
from ..instruments.balance import Balance, BalanceError, ConnectionLostError, Port
from ..instruments.protocols import find_protocol
from ..instruments.simulator import SimulatedBalance
from ..lab.equipment.kinds import UNCONNECTED, Equipment
from ..lab.state.quality_records import Reading
from ..language.phrases import join_parts
from ..language.translation import phrase, tr
from ..models.database import Database, is_first_machine

SIMULATED = "simulated"
_SETTLE_TIMEOUT_S, _PRINT_KEY_TIMEOUT_S = 15, 45
# Only these ports mean the same balance on every machine.
_NETWORK_PORT = re.compile(rf"{SIMULATED}$|\w+://(?!(localhost|127\.0\.0\.1|\[::1\]):)", re.I)


def is_connected(balance: Equipment) -> bool:
    """Return whether the server reads this balance, rather than someone typing its values."""
    return balance.protocol not in UNCONNECTED


def check_balance_settings(balance: Equipment, training: bool) -> None:
    """Raise InputError if a connected balance's protocol or port is not valid."""
    if balance.kind == "balance" and is_connected(balance):
        find_protocol(balance.protocol or "")
        _port_of(balance, balance.port or "")
        if balance.port == SIMULATED and not training:
            raise InputError(tr("Only a training lab may have the simulated balance."))


def parse_typed_reading(text: str, balance: Equipment, in_one_burst: bool) -> Reading:
    """Parse a typed mass as a reading of this balance.

    A line that arrives `in_one_burst` is too fast for a person, so it is credited to a balance that
    acts as a keyboard.
    """
    frame = frames.parse_typed(text, balance.unit)
    if frame.mass_mg is None:
        raise InputError(tr("{text} is not a mass. Write it as 148.35 mg.", text=repr(text)))
    # A value in grams that is taken for milligrams has too many decimals.
    if int(frame.mass_mg.normalize().as_tuple().exponent) < balance.digit_mg.adjusted():
        message = phrase("{mass} mg has more digits than {balance} shows. Add the unit if it is g.")
        raise InputError(tr(message, mass=frame.mass_mg, balance=balance.name))
    by_balance = in_one_burst and balance.protocol == "keyboard"
    return Reading(frame.mass_mg, text, "keyboard" if by_balance else "hand")


def _port_of(balance: Equipment, name: str) -> Port:
    return Port(name, balance.baud, balance.framing, balance.rtscts)


class Balances:
    """The server's connections to its balances are opened on demand.

    They stay open unless other processes need them, since opening a port upsets some balances.
    """

    def __init__(self, database: Database, keep_open: bool = True) -> None:
        self._database, self._keep_open = database, keep_open
        self._connections: dict[str, tuple[Equipment, Balance]] = {}
        self._simulated: dict[tuple[str, str | None], SimulatedBalance] = {}

    @contextmanager
    def reserved(self, balance: Equipment) -> Iterator[None]:
        """Keep other readers off the balance. Hold this until the reading is stored.

        Otherwise a countdown could read this item's mass before the ledger shows it on the pan.
        """
        if not is_connected(balance):
            raise InputError(tr("{balance} is not connected to the server.", balance=balance.name))
        is_on_network = _NETWORK_PORT.match(balance.port or "")
        if not (is_on_network or is_first_machine(self._database.folder)):
            message = tr("{balance} is connected to the lab’s first machine.", balance=balance.name)
            advice = tr("Open the station on that machine, or put the balance on the network.")
            raise InputError(f"{message} {advice}")
        with self._database.lock(f"balance {balance.code}") as acquired:
            if not acquired:
                busy = tr("{balance} is busy with another reading.", balance=balance.name)
                warning = balance.listen and tr("Do not press its print key for this item.")
                raise BalanceError(join_parts(busy, warning, by=" "))
            yield

    def read(self, balance: Equipment, simulated_mg: Decimal | None = None) -> Reading:
        """Take one reading from a balance that the caller has reserved."""
        was_open = balance.code in self._connections
        try:
            return self._read(balance, simulated_mg)
        except ConnectionLostError:
            # The cable may have been pulled and plugged in again since the last reading.
            if was_open:
                return self._read(balance, simulated_mg)
            raise
        finally:
            if balance.code in self._connections and not self._keep_open:
                self._disconnect(balance.code)

    def close(self) -> None:
        for code in list(self._connections):
            self._disconnect(code)
        for simulated in self._simulated.values():
            simulated.unplug()

    def _read(self, balance: Equipment, simulated_mg: Decimal | None) -> Reading:
        port = self._port_name(balance, simulated_mg)
        if self._connections.get(balance.code, (balance,))[0] != balance:
            self._disconnect(balance.code)
        if balance.code not in self._connections:
            opened = Balance(_port_of(balance, port), find_protocol(balance.protocol or ""))
            self._connections[balance.code] = balance, opened
        try:
            wait_s = _PRINT_KEY_TIMEOUT_S if balance.listen else _SETTLE_TIMEOUT_S
            reading = self._connections[balance.code][1].read(wait_s, ask=not balance.listen)
        except ConnectionLostError:
            self._disconnect(balance.code)
            raise
        return Reading(reading.mass_mg, reading.raw_line, "interface")

    def _port_name(self, balance: Equipment, simulated_mg: Decimal | None) -> str:
        if balance.port != SIMULATED or simulated_mg is None:
            return balance.port or ""
        key = balance.code, balance.protocol
        if key not in self._simulated:
            self._simulated[key] = SimulatedBalance(balance.protocol or "")
        self._simulated[key].on_pan_mg = simulated_mg
        return self._simulated[key].port

    def _disconnect(self, code: str) -> None:
        self._connections.pop(code)[1].close()
