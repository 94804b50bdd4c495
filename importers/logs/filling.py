"""This module fills the empty cells of a campaign's tables from the logs in its folder."""

from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import Any

from ...errors import InputError, Problem
from ...methods.log_means import apply_log_means
from ...methods.records import LoggedMean, Records, Weighing, group_by
from ...readers.loader import FileLoader
from . import quantities
from .log import Log, read_log
from .means import means_over_run
from .quantities import CLIMATE, FLUE_GAS, TimeSeries, extract_series

# By our own rule, a room's reading applies to a weighing up to this long before or after it.
CLIMATE_REACH_S = 3600


def list_log_files(folder: Path) -> list[Path]:
    """List a folder's files, without hidden files and the lock files of open workbooks."""
    files = (path for path in folder.iterdir() if path.is_file())
    return sorted(path for path in files if path.name[0] not in ".~" and path.name != "Thumbs.db")


def fill_from_logs(folder: Path, records: Records, loader: FileLoader) -> Records:
    """Return the records with flue-gas means and room climate from a folder of logs."""
    names = [loader.load(path, f"{folder.name}/{path.name}") for path in list_log_files(folder)]
    logs = [log for name in names if name in loader.files and (log := read_log(name, loader))]
    chosen, zone = loader.options.channels, records.campaign.zone
    check_channel_names(logs, loader)
    gas_logs, room_logs = [], []
    for log in logs:
        if quantities.is_flue_gas_log(log, chosen):
            gas_logs.append(log)
        # Without its humidity, a temperature may be a freezer's or an oven's.
        elif "humidity_pct" in quantities.match_channels(log, CLIMATE, chosen):
            room_logs.append(log)
        else:
            loader.warnings.append(f"{log.name} has no known channel. Name one with --channel.")
    gas = extract_series(gas_logs, FLUE_GAS, chosen, zone)
    room = extract_series(room_logs, CLIMATE, chosen, zone)
    new = {run.run: list(means_over_run(run, gas)) for run in records.runs}
    if gas and (missed := [run for run, means in new.items() if not means]):
        loader.warnings.append(f"No log covers the times of run {', '.join(missed)}.")
    old = group_by(records.logged, lambda mean: mean.run)
    logged = {(mean.run, mean.quantity): mean for mean in chain(*old.values(), *new.values())}
    runs = tuple(apply_log_means(run, new[run.run], old.get(run.run, ())) for run in records.runs)
    weighings = tuple(_with_climate(weighing, room) for weighing in records.weighings)
    return replace(records, runs=runs, weighings=weighings, logged=tuple(logged.values()))


def check_channel_names(logs: Iterable[Log], loader: FileLoader) -> None:
    """Record a problem for each `--channel` with an unknown quantity or channel."""
    present = {"", *(name for log in logs for name in log.channel)}
    for quantity, name in loader.options.channels.items():
        if quantity not in FLUE_GAS | CLIMATE:
            expected = f"one of {', '.join(FLUE_GAS | CLIMATE)}"
            loader.problems.append(Problem("--channel", expected, value=quantity))
        elif name not in present:
            loader.problems.append(Problem("--channel", "the name of a log's channel", value=name))


def _with_climate(weighing: Weighing, room: dict[str, TimeSeries]) -> Weighing:
    climate: dict[str, Any] = {}
    for name, series in room.items():
        if weighing.time and getattr(weighing, name) is None and len(series.seconds):
            index = series.nearest(time_s := weighing.time.timestamp())
            if abs(series.seconds[index] - time_s) <= CLIMATE_REACH_S:
                climate[name] = Decimal(f"{series.values[index]:.1f}")
    return replace(weighing, **climate)


def read_run_means(loader: FileLoader, records: Records) -> list[LoggedMean]:
    """Read all the loader's files as flue-gas logs, and return their means over each run."""
    logs = [log for name in list(loader.files) if (log := read_log(name, loader))]
    check_channel_names(logs, loader)
    loader.raise_problems()
    gas = extract_series(logs, FLUE_GAS, loader.options.channels, records.campaign.zone)
    if logs and not gas:
        expected = f"a channel for one of {', '.join(FLUE_GAS)}, with its unit"
        raise InputError.listing([Problem(logs[0].name, expected)])
    return [mean for run in records.runs for mean in means_over_run(run, gas)]
