"""Reading the logs in the watched folder, which has one folder for each place or campaign."""

import os
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from ..errors import InputError, Problem
from ..lab import logs
from ..lab.findings import Observation, raise_findings
from ..lab.live import Lab
from ..lab.register import ROOM, Register
from ..lab.roles import QA
from ..language.current import speaking
from ..language.translation import tr
from ..models.ledger import campaign_ids
from ..schemas.files.habits import MAPPING
from ..schemas.files.reading import Reading
from ..schemas.headings import column_name
from ..schemas.own.roles import Mapping, read_mapping
from .watching import NEWS, climate_out_of_range

_ROOMS = (ROOM, "weighing_room", "raum", "waegeraum")


def read_watched_folder(lab: Lab) -> None:
    """It changes no file. What cannot be read becomes a finding."""
    with lab.looking() as view:
        register, campaigns = view.register, campaign_ids(view.connection)
    if register.settings.watched_folder is None:
        return
    with speaking(register.settings.language):
        faults = list(
            _faults(lab, lab.folder / register.settings.watched_folder, register, campaigns)
        )
        with lab.looking() as view:
            seen = list(climate_out_of_range(view))
        with lab.acting(QA) as act:
            raise_findings(act, "climate", [*faults, *seen])


def _faults(lab: Lab, top: Path, register: Register, campaigns: list[str]) -> Iterator[Observation]:
    from ..schemas.logs.filling import files_in

    places = {column_name(thing.name): thing.code for thing in register.in_use("freezer")}
    places |= dict.fromkeys(_ROOMS, ROOM)
    by_name = {column_name(campaign): campaign for campaign in campaigns}
    try:
        folders = {one: files_in(one) for one in (top, *sorted(top.iterdir())) if one.is_dir()}
        changed = {path: _changed(path) for paths in folders.values() for path in paths}
    except OSError as error:
        yield _fault(top, str(error.strerror), datetime.now(UTC))
        return
    for folder, paths in folders.items():
        # What has lain there for a month has been read.
        recent = [p for p in paths if p.name != MAPPING and changed[p] > datetime.now(UTC) - NEWS]
        name = column_name(_legible(folder.name)) if folder != top else ""
        for some in [[path] for path in recent] if name in places else [recent] * bool(recent):
            try:
                if name in places:
                    _read_climate(lab, places[name], _reading(some))
                elif name in by_name:
                    _read_flue_gas(
                        lab,
                        folder.name if folder.name in campaigns else by_name[name],
                        _reading(some),
                    )
                else:
                    raise InputError(
                        tr("It lies in no folder named after a campaign, a freezer, or “room”.")
                    )
            except InputError as refusal:
                why = " ".join(map(str, refusal.problems[:3])) or str(refusal)
                yield _fault(some[0], why, max(changed[path] for path in some))


def _changed(path: Path) -> datetime:
    """A copy may keep the time of its original."""
    status = path.stat()
    return datetime.fromtimestamp(max(status.st_mtime, status.st_ctime), UTC)


def _legible(name: str) -> str:
    """A share may give its names in Windows-1252, which the ledger could not store as they come."""
    try:
        name.encode()
    except UnicodeEncodeError:
        return os.fsencode(name).decode("cp1252", errors="replace")
    return name


def _fault(path: Path, why: str, time: datetime) -> Observation:
    name, why = f"{_legible(path.parent.name)}/{_legible(path.name)}", _legible(why)
    return Observation(
        "log-unreadable", name, tr("{file} was not read. {why}", file=name, why=why), time
    )


def _reading(paths: list[Path]) -> Reading:
    saved = paths[0].with_name(MAPPING)
    reading = Reading(read_mapping(saved) if saved.exists() else Mapping())
    for path in paths:
        reading.load(path, _legible(path.name))
    reading.refuse_if_faulty()
    return reading


def _read_climate(lab: Lab, place: str, reading: Reading) -> None:
    from ..schemas.logs.condensing import condensed
    from ..schemas.logs.log import read_log
    from ..schemas.logs.quantities import CLIMATE, courses

    ((name, content),) = reading.files.items()
    log = read_log(name, reading)
    reading.refuse_if_faulty()
    with lab.looking() as view:
        zone = view.register.settings.zone
    wanted = CLIMATE if place == ROOM else {"temperature_c": CLIMATE["temperature_c"]}
    found = courses([log] if log else [], wanted, reading.habits.channels, zone)
    if "temperature_c" not in found:
        raise InputError.listing([Problem(name, "a channel of temperatures, with its unit")])
    readings = condensed(found)
    with lab.acting(QA) as act:
        logs.record_climate(act, place, readings, (name, content))


def _read_flue_gas(lab: Lab, campaign: str, reading: Reading) -> None:
    """Once a report is released, only a person changes its records."""
    from ..schemas.logs.filling import means_in

    with lab.looking() as view:
        stored = view.campaign(campaign)
    if not stored.releases:
        found = means_in(reading, stored.records)
        with lab.acting(QA) as act:
            logs.record_means(act, campaign, found, reading.files)
