"""Filling what a campaign's tables leave empty from the logs that lie beside them."""

from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

from ...errors import InputError, Problem
from ...methods.logged import with_means
from ...methods.records import Logged, Records, Weighing, grouped
from ..files.reading import Reading
from .log import Log, read_log
from .means import logged_in
from .quantities import CLIMATE, FLUE_GAS, Course, channels_for, courses, is_of_flue_gas

# Ours. A room's reading stands for a weighing this long before or after it.
CLIMATE_REACH_S = 3600


def files_in(folder: Path) -> list[Path]:
    """Neither hidden files, nor the lock file of a workbook that is open."""
    return sorted(
        p
        for p in folder.iterdir()
        if p.is_file() and p.name[0] not in ".~" and p.name != "Thumbs.db"
    )


def filled_from(folder: Path, records: Records, reading: Reading) -> Records:
    names = [reading.load(path, f"{folder.name}/{path.name}") for path in files_in(folder)]
    logs = [log for name in names if name in reading.files and (log := read_log(name, reading))]
    chosen, zone = reading.habits.channels, records.campaign.zone
    refuse_unknown_channels(logs, reading)
    of_gas, of_room = [], []
    for log in logs:
        if is_of_flue_gas(log, chosen):
            of_gas.append(log)
        # Without its humidity, a temperature may be a freezer's or an oven's.
        elif "humidity_pct" in channels_for(log, CLIMATE, chosen):
            of_room.append(log)
        else:
            reading.warnings.append(
                f"{log.name} has no channel that is known. --channel names one."
            )
    gas, room = courses(of_gas, FLUE_GAS, chosen, zone), courses(of_room, CLIMATE, chosen, zone)
    new = {run.run: list(logged_in(run, gas)) for run in records.runs}
    if gas and (missed := [run for run, found in new.items() if not found]):
        reading.warnings.append(f"No log covers the times of run {', '.join(missed)}.")
    old = grouped(records.logged, lambda one: one.run)
    logged = {
        (one.run, one.quantity): one for some in (*old.values(), *new.values()) for one in some
    }
    return replace(
        records,
        runs=tuple(with_means(run, new[run.run], old.get(run.run, ())) for run in records.runs),
        weighings=tuple(_with_climate(weighing, room) for weighing in records.weighings),
        logged=tuple(logged.values()),
    )


def refuse_unknown_channels(logs: Iterable[Log], reading: Reading) -> None:
    there = {"", *(name for log in logs for name in log.channel)}
    for quantity, name in reading.habits.channels.items():
        if quantity not in FLUE_GAS | CLIMATE:
            expected = f"one of {', '.join(FLUE_GAS | CLIMATE)}"
            reading.problems.append(Problem("--channel", expected, value=quantity))
        elif name not in there:
            reading.problems.append(Problem("--channel", "a channel of a log", value=name))


def _with_climate(weighing: Weighing, room: dict[str, Course]) -> Weighing:
    found: dict[str, Any] = {}
    for name, course in room.items():
        if weighing.time and getattr(weighing, name) is None and len(course.seconds):
            at = course.nearest(time_s := weighing.time.timestamp())
            if abs(course.seconds[at] - time_s) <= CLIMATE_REACH_S:
                found[name] = Decimal(f"{course.values[at]:.1f}")
    return replace(weighing, **found)


def means_in(reading: Reading, records: Records) -> list[Logged]:
    """Of the flue-gas logs that are all of `reading`'s files."""
    logs = [log for name in list(reading.files) if (log := read_log(name, reading))]
    refuse_unknown_channels(logs, reading)
    reading.refuse_if_faulty()
    gas = courses(logs, FLUE_GAS, reading.habits.channels, records.campaign.zone)
    if logs and not gas:
        expected = f"a channel for one of {', '.join(FLUE_GAS)}, with its unit"
        raise InputError.listing([Problem(logs[0].name, expected)])
    return [one for run in records.runs for one in logged_in(run, gas)]
