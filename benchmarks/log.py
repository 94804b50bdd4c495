"""Time reading a synthetic log (120 h, a row a second, 20 channels) against pandas.read_csv.

Usage: ./benchmark log
"""

import sys
import tempfile
import time
from datetime import UTC
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
from timing import Scoreboard, cost_of

from dustledger.importers.logs.log import read_log
from dustledger.readers.loader import FileLoader

ROWS, CHANNELS = 432_000, 20


def write(path: Path, rows: int) -> Path:
    """Write a synthetic log in which one value in a thousand is marked as missing."""
    chance = np.random.default_rng(1)
    values = chance.normal(100, 20, (rows, CHANNELS)).round(2)
    values[chance.random(values.shape) < 0.001] = -3276.8
    times = pd.date_range("2026-01-05 08:00", periods=rows, freq="s", name="Time")
    frame = pd.DataFrame(values, times, [f"T{n} [°C]" for n in range(CHANNELS)])
    frame.to_csv(path, date_format="%d.%m.%Y %H:%M:%S")
    return path


def ours(path: Path) -> None:
    """Read the log, and check its times and that its means leave out the missing values."""
    reading = FileLoader()
    log = read_log(reading.load(path), reading)
    assert np.all(np.diff(log.stamps.seconds(UTC)) == 1)
    assert [round(channel.mean) for channel in log.channels] == [100] * CHANNELS


def seconds_of(read, path: Path) -> float:
    """Return the median time of five readings of the file."""

    def once() -> float:
        began = time.perf_counter()
        read(path)
        return time.perf_counter() - began

    return median(once() for _ in range(5))


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        whole, tenth = (write(Path(folder) / f"{rows}.csv", rows) for rows in (ROWS, ROWS // 10))
        plain_s, ours_s = seconds_of(pd.read_csv, whole), seconds_of(ours, whole)
        tenth_s = seconds_of(ours, tenth)
        cost = cost_of([sys.executable, "-m", "dustledger", "inspect", whole, "--json"])
    board, ratio, growth = Scoreboard(), ours_s / plain_s, ours_s / tenth_s
    work = (f"{ROWS:,} rows", f"{ours_s:.2f} s")
    board.row(ratio <= 3, *work, f"{plain_s:.2f} s, pandas.read_csv", f"{ratio:.1f} ×", "3 ×")
    board.row(growth <= 12, *work, f"{tenth_s:.2f} s, a tenth of them", f"{growth:.1f} ×", "12 ×")
    board.row(
        cost.peak_mb < 1000, "`inspect`, peak memory", f"{cost.peak_mb:.0f} MB", "", "", "1 GB"
    )
    return board.missed


if __name__ == "__main__":
    sys.exit(main())
