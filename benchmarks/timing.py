"""Timing a command against its baseline, and printing the comparison."""

import os
import statistics
import subprocess
import time
from dataclasses import dataclass

import psutil

_QUIET_PREFECT = {"DO_NOT_TRACK": "1", "PREFECT_SERVER_ANALYTICS_ENABLED": "false"}


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_mb: float


def cost_of(command: list[object], **environment: str) -> Cost:
    """Wall time, and the peak memory of the command itself. `process` starts no other."""
    ours = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT_")}
    start = time.perf_counter()
    child = psutil.Popen(
        list(map(str, command)),
        env=ours | _QUIET_PREFECT | environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"failed: {command}")
    # macOS counts bytes, Linux kilobytes.
    return Cost(time.perf_counter() - start, usage.ru_maxrss / (2**20 if psutil.MACOS else 2**10))


def median_s(costs: list[Cost]) -> float:
    return statistics.median(cost.seconds for cost in costs)


class Scoreboard:
    def __init__(self) -> None:
        self.missed = False
        print("| Work | Measured | Baseline | Comparison | Target | |\n|---|---|---|---|---|---|")

    def row(self, met: bool, *cells: str) -> None:
        self.missed |= not met
        print(f"| {' | '.join(cells)} | {'met' if met else 'MISSED'} |", flush=True)
