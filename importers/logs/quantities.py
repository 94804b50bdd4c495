"""This module matches a log's channels to quantities, and converts them to dustledger's units."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import tzinfo
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, Problem
from ...language.phrases import join_or
from ...readers.headings import column_name
from .channels import Channel
from .log import Log

_Values = NDArray[np.float64]
_Units = Mapping[str, Callable[[_Values], _Values]]
_PERCENT: _Units = {"pct": np.copy, "ppm": lambda v: v / 1e4}
_CELSIUS: _Units = {"c": np.copy, "f": lambda v: (v - 32) / 1.8, "k": lambda v: v - 273.15}
_FLUE = r"(flue|stack|duct|exhaust|abgas|rauchgas|kamin)"


@dataclass(frozen=True)
class _Quantity:
    name: str
    units: _Units
    # A value outside this range is a sensor fault, and is left out.
    possible: tuple[float, float]


FLUE_GAS = {
    "o2_pct": _Quantity(r"(.*_)?(o2|oxygen|sauerstoff)(_.*)?", _PERCENT, (-0.5, 25)),
    "co2_pct": _Quantity(r"(.*_)?(co2|kohlendioxid)(_.*)?", _PERCENT, (-0.5, 100)),
    "co_ppm": _Quantity(r"(.*_)?co(_.*)?", {"ppm": np.copy, "pct": lambda v: v * 1e4}, (-50, 1e6)),
    "nox_ppm": _Quantity(r"nox(_ppm)?", {"ppm": np.copy}, (-5, 1e4)),
    "thc_ppm": _Quantity(r"(thc|fid|cxhy|cnhm)(_ppm)?", {"ppm": np.copy}, (-5, 1e6)),
    "duct_temperature_c": _Quantity(rf"t_?a(b|g)(_[cfk])?|c_at|.*{_FLUE}.*", _CELSIUS, (-50, 1500)),
    "velocity_m_s": _Quantity(
        rf".*(velocity|geschwindigkeit|{_FLUE}).*|v(_m_s)?", {"m_s": np.copy}, (-1, 200)
    ),
}
CLIMATE = {
    "temperature_c": _Quantity(r".*temp.*|air_?t.*|t(_.*)?|c|celsius.*", _CELSIUS, (-200, 150)),
    "humidity_pct": _Quantity(
        r".*(humid|feucht).*|(.*_)?r_?[hf](_.*)?", {"pct": np.copy}, (0, 100)
    ),
    "pressure_hpa": _Quantity(
        r".*(press|druck|baro).*|p(_.*)?",
        {"hpa": np.copy, "kpa": lambda v: v * 10, "pa": lambda v: v / 100},
        (200, 2000),
    ),
}
# These words mark a channel that is not the quantity itself, or not as it was measured.
_DERIVED = re.compile(
    r"(^|_)(raw|roh|ref|bez\w*|norm|corr|korr|set|soll|min|max|alarm|dew\w*|tau\w*|wet|amb\w*|tunnel|bkg"
    r"|feucht|verduennt|dilut\w*|(at|bei)_\d+|\d+_pct_o2)(_|$)"
)


@dataclass(frozen=True)
class TimeSeries:
    """A time series holds one quantity's readings, sorted by time."""

    source: str
    seconds: _Values
    values: _Values

    def nearest(self, time_s: float) -> int:
        """Return the index of the reading nearest to a time, or the first of several."""
        after = int(self.seconds.searchsorted(time_s))
        around_s = self.seconds[max(after - 1, 0) : after + 1]
        return int(self.seconds.searchsorted(around_s[np.abs(around_s - time_s).argmin()]))


def extract_series(
    logs: Iterable[Log], wanted: Mapping[str, _Quantity], chosen: Mapping[str, str], zone: tzinfo
) -> dict[str, TimeSeries]:
    """Return a time series for each wanted quantity that the logs hold.

    Several files join into one series, as when a logger starts a new file each day.
    """
    parts: dict[str, list[TimeSeries]] = {}
    for log in logs:
        if not (channels := match_channels(log, wanted, chosen)):
            continue
        if log.stamps is None:
            raise InputError.listing([Problem(log.name, "a date and a time of day in each row")])
        seconds = log.stamps.seconds(zone)
        for name, channel in channels.items():
            values, (low, high) = _convert_unit(channel, wanted[name]), wanted[name].possible
            is_valid = (values >= low) & (values <= high) & ~np.isnan(seconds)
            series = TimeSeries(f"{channel.name}, {log.name}", seconds[is_valid], values[is_valid])
            parts.setdefault(name, []).append(series)
    return {name: _concatenate(pieces) for name, pieces in parts.items()}


def is_flue_gas_log(log: Log, chosen: Mapping[str, str]) -> bool:
    """Return whether a log is of flue gas rather than of a room.

    A room's logger may measure CO too, but it has a humidity and no other flue-gas channel.
    """
    gas = match_channels(log, FLUE_GAS, chosen)
    is_humid = any(_fits(channel, CLIMATE["humidity_pct"]) for channel in log.channels)
    return bool(gas) and (not is_humid or any(name in chosen or name != "co_ppm" for name in gas))


def match_channels(
    log: Log, wanted: Mapping[str, _Quantity], chosen: Mapping[str, str]
) -> dict[str, Channel]:
    """Return the log's channel for each wanted quantity, as the user chose or by its name.

    Raise InputError if several channels fit, or if a channel's unit does not.
    """
    channels: dict[str, Channel] = {}
    for name, quantity in wanted.items():
        if name in chosen:
            matches = [log.channel[chosen[name]]] if chosen[name] in log.channel else []
        else:
            matches = [channel for channel in log.channels if _fits(channel, quantity)]
            # Carbon dioxide in ppm is that of a room or a tunnel, and not of the flue gas.
            if name == "co2_pct":
                matches = [c for c in matches if column_name(c.unit or "") != "ppm"]
        if len(matches) > 1:
            names = join_or(channel.name for channel in matches)
            expected = f'one channel for {name}: {names}. Settle it with --channel "{name}=NAME"'
            raise InputError.listing([Problem(log.name, expected)])
        for channel in matches:
            if channel.unit and column_name(channel.unit) not in quantity.units:
                expected = f"one of the units {', '.join(quantity.units)} for {name}"
                problem = Problem(log.name, expected, None, channel.name, channel.unit)
                raise InputError.listing([problem])
            channels[name] = channel
    return channels


def _fits(channel: Channel, quantity: _Quantity) -> bool:
    # What a logger adds in brackets, such as its serial number, says nothing of the quantity.
    name = column_name(re.sub(r"\([^)]*:[^)]*\)", "", channel.name))
    name_fits = re.fullmatch(quantity.name, name) and not _DERIVED.search(name)
    return bool(name_fits and channel.count and column_name(channel.unit or "") in quantity.units)


def _convert_unit(channel: Channel, quantity: _Quantity) -> _Values:
    """Convert a channel's values, unless the user named a channel that has no unit."""
    if not channel.unit:
        return channel.values
    return quantity.units[column_name(channel.unit)](channel.values)


def _refuse_overlap(parts: list[TimeSeries]) -> None:
    """Raise InputError if two logs cover the same time with different values."""
    for first, second in combinations((part for part in parts if len(part.seconds)), 2):
        during = (second.seconds > first.seconds.min()) & (second.seconds < first.seconds.max())
        order = np.argsort(first.seconds)
        interpolated = np.interp(second.seconds[during], first.seconds[order], first.values[order])
        if not np.allclose(interpolated, second.values[during], rtol=0.01, atol=0.01):
            expected = f"one log for each time, but {first.source} overlaps it with other values"
            raise InputError.listing([Problem(second.source, expected)])


def _concatenate(parts: list[TimeSeries]) -> TimeSeries:
    _refuse_overlap(parts)
    seconds = np.concatenate([part.seconds for part in parts])
    values = np.concatenate([part.values for part in parts])
    if len(parts) > 1:
        # A later export often repeats the earlier one.
        _, kept = np.unique(seconds, return_index=True)
    else:
        kept = np.argsort(seconds, kind="stable")
    more = f" + {len(parts) - 1}" if parts[1:] else ""
    return TimeSeries(parts[0].source + more, seconds[kept], values[kept])
