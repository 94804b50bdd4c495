"""The process of `serve` that holds the deployments and the dispatcher."""

import asyncio
import time
from pathlib import Path

from .address import Address, prefect_home
from .environment import answers, prefect_settings


def serve_flows(lab: Path, address: Address) -> None:
    with prefect_settings(prefect_home(lab), address, {}):
        while not answers(address):
            time.sleep(0.5)
        from .dispatcher import dispatch

        asyncio.run(dispatch(lab))
