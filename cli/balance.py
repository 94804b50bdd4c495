"""The command `balance`."""

import json
from contextlib import ExitStack
from typing import Annotated

import typer

from .options import Json


def balance(
    port: Annotated[
        str,
        typer.Argument(metavar="PORT", help="A serial device, socket://HOST:PORT, or simulated."),
    ],
    protocol: Annotated[str, typer.Option("--protocol", metavar="P", help="Such as mt-sics.")],
    baud: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="If not the protocol's usual.")
    ] = None,
    framing: Annotated[
        str | None, typer.Option(metavar="8N1", help="Data bits, parity and stop bits.")
    ] = None,
    rtscts: Annotated[bool, typer.Option("--rtscts", help="Use the hardware handshake.")] = False,
    listen: Annotated[
        bool, typer.Option("--listen", help="Send nothing; wait for the print key.")
    ] = False,
    wait: Annotated[
        int, typer.Option(metavar="S", min=1, help="Seconds to wait for a stable value.")
    ] = 30,
    as_json: Json = False,
) -> None:
    """Take one stable reading from a balance, and show it with the line that it came in.

    It stores nothing. No driver has met hardware: compare the reading with the display.
    """
    from ..instruments.balance import Balance, Port
    from ..instruments.protocols import protocol_named
    from ..instruments.simulator import SimulatedBalance

    with ExitStack() as opened:
        if port == "simulated":
            simulated = SimulatedBalance(protocol)
            opened.callback(simulated.unplug)
            port = simulated.port
        connected = opened.enter_context(
            Balance(Port(port, baud, framing, rtscts), protocol_named(protocol))
        )
        reading = connected.read(wait, ask=not listen)
    if as_json:
        print(json.dumps({"reading_mg": f"{reading.mass_mg:f}", "raw_line": reading.raw_line}))
    else:
        print(f"{reading.mass_mg:f} mg, from {reading.raw_line!r}")
