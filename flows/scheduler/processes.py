"""These are the entry points of the dispatcher's process and of a worker's process."""

import asyncio
import os
import time
from pathlib import Path

from ...lab.state.lab import Lab
from ...models.site import read_site
from ..server.address import WORKER_LAB_VARIABLE, ServerAddress, prefect_home, send_heartbeat
from ..server.environment import has_workers, prefect_settings, wait_for_server

_STANDBY_POLL_S = 3


def run_dispatcher(lab: Path, address: ServerAddress) -> None:
    """Run the dispatcher, or stand by while another machine of the lab runs it."""
    with prefect_settings(prefect_home(lab), address, {}), Lab(lab) as opened:
        wait_for_server(address)
        while True:
            with opened.database.lock("dispatcher") as still_held:
                if still_held:
                    from .dispatcher import dispatch

                    return asyncio.run(dispatch(opened, still_held))
            if (pool := read_site(lab).pool) is None or has_workers(address, pool):
                send_heartbeat(lab)
            time.sleep(_STANDBY_POLL_S)


def run_pool_worker(lab: Path, address: ServerAddress, pool: str, runs_at_once: int) -> None:
    """Run flows from the work pool until the process is stopped."""
    os.environ[WORKER_LAB_VARIABLE] = str(lab)
    with prefect_settings(prefect_home(lab), address, {"PREFECT_WORKER_QUERY_SECONDS": "2"}):
        wait_for_server(address)
        from prefect.workers.process import ProcessWorker

        asyncio.run(ProcessWorker(pool, prefetch_seconds=0, limit=runs_at_once).start())
