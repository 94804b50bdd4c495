"""This module fills the empty cells of a campaign's tables from the logs in its folder."""

from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import Any

from ...errors import InputError, Problem
from ...methods.logged import with_means
from ...methods.records import Logged, Records, Weighing, grouped
from ..files.reading import Reading
from .log import Log, read_log
from .means import logged_in
from .quantities import CLIMATE, FLUE_GAS, Course, channels_for, courses, is_of_flue_gas

# By our own rule, a room's reading applies to a weighing up to this long before or after it.
CLIMATE_REACH_S = 3600


def files_in(folder: Path) -> list[Path]:
    """List a folder's files, without hidden files and the lock files of open workbooks."""
    files = (path for path in folder.iterdir() if path.is_file())
    return sorted(path for path in files if path.name[0] not in ".~" and path.name != "Thumbs.db")


def filled_from(folder: Path, records: Records, loader: Reading) -> Records:
    """Return the records with flue-gas means and room climate from a folder of logs."""
    names = [loader.load(path, f"{folder.name}/{path.name}") for path in files_in(folder)]
    logs = [log for name in names if name in loader.files and (log := read_log(name, loader))]
    chosen, zone = loader.habits.channels, records.campaign.zone
    refuse_unknown_channels(logs, loader)
    gas_logs, room_logs = [], []
    for log in logs:
        if is_of_flue_gas(log, chosen):
            gas_logs.append(log)
        # Without its humidity, a temperature may be a freezer's or an oven's.
        elif "humidity_pct" in channels_for(log, CLIMATE, chosen):
            room_logs.append(log)
        else:
            loader.warnings.append(f"{log.name} has no known channel. Name one with --channel.")
    gas, room = courses(gas_logs, FLUE_GAS, chosen, zone), courses(room_logs, CLIMATE, chosen, zone)
    new = {run.run: list(logged_in(run, gas)) for run in records.runs}
    if gas and (missed := [run for run, means in new.items() if not means]):
        loader.warnings.append(f"No log covers the times of run {', '.join(missed)}.")
    old = grouped(records.logged, lambda mean: mean.run)
    logged = {(mean.run, mean.quantity): mean for mean in chain(*old.values(), *new.values())}
    return replace(
        records,
        runs=tuple(with_means(run, new[run.run], old.get(run.run, ())) for run in records.runs),
        weighings=tuple(_with_climate(weighing, room) for weighing in records.weighings),
        logged=tuple(logged.values()),
    )


def refuse_unknown_channels(logs: Iterable[Log], loader: Reading) -> None:
    """Record a problem for each `--channel` with an unknown quantity or channel."""
    present = {"", *(name for log in logs for name in log.channel)}
    for quantity, name in loader.habits.channels.items():
        if quantity not in FLUE_GAS | CLIMATE:
            expected = f"one of {', '.join(FLUE_GAS | CLIMATE)}"
            loader.problems.append(Problem("--channel", expected, value=quantity))
        elif name not in present:
            loader.problems.append(Problem("--channel", "the name of a log's channel", value=name))


def _with_climate(weighing: Weighing, room: dict[str, Course]) -> Weighing:
    climate: dict[str, Any] = {}
    for name, series in room.items():
        if weighing.time and getattr(weighing, name) is None and len(series.seconds):
            index = series.nearest(time_s := weighing.time.timestamp())
            if abs(series.seconds[index] - time_s) <= CLIMATE_REACH_S:
                climate[name] = Decimal(f"{series.values[index]:.1f}")
    return replace(weighing, **climate)


def means_in(loader: Reading, records: Records) -> list[Logged]:
    """Read all the loader's files as flue-gas logs, and return their means over each run."""
    logs = [log for name in list(loader.files) if (log := read_log(name, loader))]
    refuse_unknown_channels(logs, loader)
    loader.refuse_if_faulty()
    gas = courses(logs, FLUE_GAS, loader.habits.channels, records.campaign.zone)
    if logs and not gas:
        expected = f"a channel for one of {', '.join(FLUE_GAS)}, with its unit"
        raise InputError.listing([Problem(logs[0].name, expected)])
    return [mean for run in records.runs for mean in logged_in(run, gas)]
