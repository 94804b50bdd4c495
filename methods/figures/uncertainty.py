"""This module defines the uncertainty budget's inputs, and the errors that runs share (GUM 5.2)."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Literal, NamedTuple, TypeVar

from ...language.translation import phrase, tr
from ...metrology.quantity import Quantity, contributions, measured
from ..names import name_key
from ..records import Records, Run
from ..rule_origins import is_default_uncertainty
from ..vocabulary import Stage

_Group = TypeVar("_Group")

Input = Literal[
    "weighing",
    "volume",
    "meter pressure",
    "meter temperature",
    "oxygen",
    "flue CO2",
    "tunnel CO2",
    "dilution ratio",
    "all gas",
    "fuel",
    "fuel carbon",
    "heating value",
    "analyser",
    "OGC",
]


class BudgetSetting(NamedTuple):
    """A budget setting is the key of `[uncertainty]` that gives an input's standard uncertainty."""

    key: str
    # "%" is relative to the value. Every other unit is the value's own.
    unit: str
    label: str


SETTINGS: dict[Input, BudgetSetting] = {
    "weighing": BudgetSetting("weighing_mg", "mg", phrase("Mean of each series of readings")),
    "volume": BudgetSetting("volume_pct", "%", phrase("Volume")),
    "meter pressure": BudgetSetting("pressure_hpa", "hPa", phrase("Meter pressure")),
    "meter temperature": BudgetSetting("temperature_k", "K", phrase("Meter temperature")),
    "oxygen": BudgetSetting("o2_pct", phrase("vol-%"), phrase("O₂")),
    "flue CO2": BudgetSetting("co2_pct", "vol-%", phrase("Flue CO₂")),
    "tunnel CO2": BudgetSetting("tunnel_co2_pct", "vol-%", phrase("Tunnel CO₂")),
    "dilution ratio": BudgetSetting("dilution_pct", "%", phrase("Dilution ratio")),
    "all gas": BudgetSetting("exhaust_pct", "%", phrase("Total gas volume")),
    "fuel": BudgetSetting("fuel_pct", "%", phrase("Dry fuel")),
    "fuel carbon": BudgetSetting("fuel_pct", "%", phrase("The fuel’s carbon")),
    "heating value": BudgetSetting("heating_value_pct", "%", phrase("Heating value")),
    "analyser": BudgetSetting("analyser_pct", "%", phrase("CO and NOx analysers")),
    "OGC": BudgetSetting("ogc_pct", "%", phrase("OGC, overall")),
}
PRECIPITATOR = BudgetSetting("precipitator_mg", "mg", phrase("Weighing of a precipitator"))
_GAS_METER_INPUTS: tuple[Input, ...] = ("volume", "meter pressure", "meter temperature")


class ErrorSource(NamedTuple):
    """An error source is one independent error of an item, a run or an instrument."""

    input: Input
    subject: str
    stage: Stage | None = None
    is_shared: bool = False


class InputErrors:
    """This class attaches errors to a run's measured values.

    An instrument's error is made once and enters every run that used the instrument, so a mean does
    not shrink it. Only the part that the lab states as random is drawn anew for each run.
    """

    def __init__(self, records: Records) -> None:
        self._records, self._gas_meters = records, dict(gas_meters(records))
        self._shared: dict[tuple[Input, str], Quantity] = {}

    def measured(self, name: Input, value: Decimal | float, run: Run, of: str = "") -> Quantity:
        """Return `value` with its error. `of` tells apart instruments that share a setting."""
        setting = SETTINGS[name]
        overall = float(getattr(self._records.uncertainty, setting.key))
        random = min(overall, self.random_part(setting))
        scale = abs(float(value)) / 100 if setting.unit == "%" else 1.0
        own_source = ErrorSource(name, run.run)
        own = measured(value, scale * random, own_source) if random else float(value)
        instrument = self._gas_meters[run.run] if name in _GAS_METER_INPUTS else of
        if (name, instrument) not in self._shared:
            shared_source = ErrorSource(name, instrument, is_shared=True)
            self._shared[name, instrument] = measured(0, 1, shared_source)
        return self._shared[name, instrument] * (scale * math.sqrt(overall**2 - random**2)) + own

    def random_part(self, setting: BudgetSetting) -> float:
        """Return how much of a standard uncertainty varies from run to run."""
        return float(getattr(self._records.campaign.random_uncertainty, setting.key, None) or 0)


def gas_meters(records: Records) -> Iterator[tuple[str, str]]:
    """Yield each run's id with the name of its gas meter.

    Runs that name no meter are taken to share one, except that parallel trains have one each.
    """
    trains: dict[str, int] = defaultdict(int)
    first_train: Run | None = None
    for run in records.run.values():
        if not (run.parallel_to or (first_train and run.is_parallel(first_train))):
            first_train = run
            number = 1
        else:
            lead_id = run.parallel_to or (first_train or run).run
            trains[lead_id] += 1
            number = 1 + trains[lead_id]
        yield run.run, name_key(run.gas_meter) or f"unnamed {number}"


def budget_of_run(result: Quantity, run: str) -> dict[ErrorSource, float]:
    """Return each input's part of a run's standard uncertainty, shared and random together."""
    parts: dict[ErrorSource, float] = defaultdict(float)
    for source, part in contributions(result).items():
        key = ErrorSource(source.input, run) if source.is_shared else source
        parts[key] = math.hypot(parts[key], part)
    return parts


def budget_of_mean(mean: Quantity) -> dict[Input, float]:
    """Return each input's part of a mean's standard uncertainty, the largest first."""
    parts: dict[Input, float] = defaultdict(float)
    for source, part in contributions(mean).items():
        parts[source.input] = math.hypot(parts[source.input], part)
    return dict(sorted(parts.items(), key=lambda pair: -pair[1]))


def setting_of(records: Records, source: ErrorSource) -> BudgetSetting:
    """Return the setting that gives an error source its standard uncertainty."""
    is_heavy = source.stage and records.item[source.subject].kind == "precipitator"
    return PRECIPITATOR if is_heavy else SETTINGS[source.input]


def input_name(name: Input) -> str:
    """Return the translated name of an input of the budget."""
    return tr(SETTINGS[name].label)


def is_default(records: Records, setting: BudgetSetting) -> bool:
    """Return whether neither the campaign nor the lab's method has replaced dustledger's figure."""
    is_given = getattr(records.campaign.uncertainty, setting.key) is not None
    return not is_given and is_default_uncertainty(records.method, setting.key)


def variance_shares_pct(
    result: Quantity, group_of: Callable[[ErrorSource], _Group]
) -> dict[_Group, float]:
    """Return the share of a result's variance, in per cent, that each group of errors gives."""
    shares, std_dev = defaultdict[_Group, float](float), result.std_dev
    for source, part in contributions(result).items():
        shares[group_of(source)] += 100 * (part / std_dev) ** 2
    return dict(shares)


def share_of_defaults(records: Records, result: Quantity) -> dict[BudgetSetting, float]:
    """Return the share of a result's variance, in per cent, that each default uncertainty gives."""
    shares = variance_shares_pct(result, lambda source: setting_of(records, source))
    by_size = sorted(shares.items(), key=lambda pair: -pair[1])
    return {setting: pct for setting, pct in by_size if is_default(records, setting)}
