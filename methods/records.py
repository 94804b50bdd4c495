"""This module defines what a lab records. Figures are exact decimals, and times are in UTC."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from typing import Literal, TypeVar

from ..language.translation import phrase
from .campaign import Campaign
from .column import Bounds, Group, choice, column, columns_of, number
from .definition import Method, Uncertainty
from .vocabulary import (
    STAGES,
    Action,
    Fraction,
    Kind,
    LoggedQuantity,
    Measure,
    Outcome,
    ReadingSource,
    Role,
    Stage,
    Treatment,
)

# By dustledger's own rule, two runs sampled one fire if they share this much of the longer run.
_MIN_OVERLAP = 0.8


@dataclass(frozen=True, kw_only=True)
class Record:
    """A record is one row of a campaign's tables."""

    # Cells of unknown columns are kept as text, so that nothing is lost.
    extra: Mapping[str, str] = field(default_factory=dict, hash=False)


@dataclass(frozen=True, kw_only=True)
class Item(Record):
    """An item is anything that is weighed, such as a filter, a sleeve, a rinse or a cut piece."""

    item: str
    kind: Kind
    role: Role = "sample"
    runs: tuple[str, ...] = ()
    position: str | None = None
    parent: str | None = None
    sheets: Decimal | None = None
    lot: str | None = None
    holder: str | None = None
    soot_number: Decimal | None = None
    sheet_net_mg: Decimal | None = None
    used_before_as: str | None = None
    remarks: str | None = None

    @property
    def count(self) -> int:
        """Return the number of filters that are weighed together as this item."""
        return int(self.sheets or 1)


@dataclass(frozen=True, kw_only=True)
class Step(Record):
    """A step records one treatment of an item, such as baking, desiccating or freezing."""

    item: str
    step: Treatment
    start: datetime | None = None
    end: datetime | None = None
    temperature_c: Decimal | None = None
    operator: str | None = None
    place: str | None = None
    remarks: str | None = None
    # A step without a start has this position among the item's steps, counted from 0.
    sequence: int | None = None


@dataclass(frozen=True, kw_only=True)
class Weighing(Record):
    """A weighing records one series of balance readings of an item."""

    item: str
    stage: Stage
    time: datetime | None = None
    balance: str | None = None
    operator: str | None = None
    temperature_c: Decimal | None = None
    humidity_pct: Decimal | None = None
    pressure_hpa: Decimal | None = None
    balance_check: Outcome | None = None
    entered_by: ReadingSource | None = None
    remarks: str | None = None
    readings_mg: tuple[Decimal, ...] = ()
    # A series without a time has this position among the item's series of its stage, from 0.
    sequence: int | None = None


POSITIVE, NOT_NEGATIVE, SHARE_PCT = Bounds(gt=0), Bounds(ge=0), Bounds(ge=0, lt=100)
# These bounds are wide, but they catch kelvin for °C, and kPa, Pa or a gauge pressure for hPa.
ROOM_C, GAS_C = Bounds(ge=-50, le=150), Bounds(ge=-50, le=1500)
ABSOLUTE_HPA, SHARE_PPM = Bounds(ge=200, le=2000), Bounds(ge=0, le=10**6)

SAMPLING, GAS = Group(phrase("Sampling")), Group(phrase("Gas at the sampling site"))
FIRE, REMARKS = Group(phrase("The fire")), Group(phrase("Remarks"))
CONDAR = Group(phrase("Condar sampler"), lambda method: method.result.sampler)
# A Condar sampler takes the place of the train, with its nozzle, gas meter and dilution tunnel.
TRAIN = SAMPLING.only_if(lambda method: not method.result.sampler)
FLUE_FLOW = GAS.only_if(TRAIN.is_used_by)
VOLUME = Group(phrase("Volume"), TRAIN.is_used_by)
DILUTION = Group(phrase("Dilution"), TRAIN.is_used_by)
IMPACTOR = SAMPLING.only_if(lambda method: method.sampling.flow_tolerance_pct)
FUELLING = FIRE.only_if(lambda method: method.sampling.after_fuelling_min is not None)
LEVELS = FIRE.only_if(lambda method: method.result.least_levels or method.result.unjudged_levels)
CHARGE = FIRE.only_if(lambda method: method.scope.charge_density_kg_m3)
SURFACE = FIRE.only_if(lambda method: method.scope.surface_change_k)
OPEN_FIRE = FIRE.only_if(lambda method: method.scope.peak_radiation_kw)
# The form shows its sections in this order.
RUN_SECTIONS = [g.section for g in (SAMPLING, VOLUME, GAS, DILUTION, FIRE, CONDAR, REMARKS)]


@dataclass(frozen=True, kw_only=True)
class Run(Record):
    """A run records one period of sampling, with its gas volume and conditions.

    Each field declares its column. Files, forms, help texts and the report are derived from that.
    """

    run: str
    start: datetime | None = column(SAMPLING, "time", "Start", "when sampling began")
    end: datetime | None = column(SAMPLING, "time", "End", "when sampling ended")
    fuelled: datetime | None = column(FUELLING, "time", "Time of fuelling")
    sampling_min: Decimal | None = number(SAMPLING, "Pump time, if it paused", "min", NOT_NEGATIVE)
    volume_stp_m3: Decimal | None = number(
        VOLUME, "Dry standard volume, instead of meter readings", "m³", NOT_NEGATIVE
    )
    meter_start_m3: Decimal | None = number(
        VOLUME, "Meter before", "m³", NOT_NEGATIVE, "the gas meter's reading"
    )
    meter_end_m3: Decimal | None = number(
        VOLUME, "Meter after", "m³", NOT_NEGATIVE, "the gas meter's reading"
    )
    meter_temperature_c: Decimal | None = number(VOLUME, "Temperature in the meter", "°C", ROOM_C)
    meter_pressure_hpa: Decimal | None = number(
        VOLUME, "Absolute pressure in the meter", "hPa", ABSOLUTE_HPA
    )
    meter_factor: Decimal | None = number(
        VOLUME, "Meter factor", "", POSITIVE, "from the gas meter's calibration; empty means 1"
    )
    gas_meter: str | None = column(VOLUME, "text", "Gas meter", "its name in the lab")
    barometer_hpa: Decimal | None = number(
        GAS, "Barometer", "hPa", ABSOLUTE_HPA, "air pressure at the site"
    )
    o2_pct: Decimal | None = number(GAS, "O₂, dry and undiluted", "%", Bounds(ge=0, lt=21))
    co2_pct: Decimal | None = number(GAS, "CO₂, dry and undiluted", "%", SHARE_PCT)
    co_ppm: Decimal | None = number(GAS, "CO, dry and undiluted", "ppm", SHARE_PPM)
    nox_ppm: Decimal | None = number(GAS, "NOx, dry and undiluted", "ppm", SHARE_PPM, "or NO alone")
    thc_ppm: Decimal | None = number(
        GAS, "Hydrocarbons, wet and undiluted", "ppm", SHARE_PPM, "counted as the gas in thc_as"
    )
    h2o_pct: Decimal | None = number(
        GAS, "Water vapour", "%", SHARE_PCT, "in the wet gas, where it was sampled"
    )
    duct_temperature_c: Decimal | None = number(
        GAS, "Temperature", "°C", GAS_C, "of the gas where it was sampled"
    )
    duct_pressure_hpa: Decimal | None = number(
        GAS, "Absolute pressure", "hPa", ABSOLUTE_HPA, "of the gas where it was sampled"
    )
    velocity_m_s: Decimal | None = number(
        FLUE_FLOW, "Velocity", "m/s", NOT_NEGATIVE, "of the gas at the nozzle"
    )
    exhaust_volume_stp_m3: Decimal | None = number(
        FLUE_FLOW, "All flue gas of the run", "m³", NOT_NEGATIVE, "dry, at the standard state"
    )
    nozzle_mm: Decimal | None = number(TRAIN, "Nozzle", "mm", POSITIVE, "inner diameter")
    set_flow_l_min: Decimal | None = number(
        IMPACTOR, "Flow set at an impactor", "l/min", POSITIVE, "the whole flow, at duct conditions"
    )
    nozzle_number: str | None = column(
        TRAIN, "text", "Nozzle, from the equipment", "its name in the lab"
    )
    filtration_temperature_c: Decimal | None = number(
        SAMPLING, "Filtration temperature", "°C", GAS_C
    )
    leak_before: Outcome | None = choice(SAMPLING, "Leak test before", Outcome)
    leak_after: Outcome | None = choice(SAMPLING, "Leak test after", Outcome)
    filter_intact: bool | None = choice(
        SAMPLING, "Filter intact", Literal["yes", "no"], "not if torn or stained by condensation"
    )
    probe_uses: Decimal | None = number(
        TRAIN, "Uses of the probe since its rinse", "", NOT_NEGATIVE
    )
    dilution_ratio: Decimal | None = number(
        DILUTION, "Dilution ratio, instead of CO₂", "", Bounds(ge=1)
    )
    tunnel_co2_pct: Decimal | None = number(DILUTION, "CO₂ of the diluted gas", "%", SHARE_PCT)
    ambient_co2_pct: Decimal | None = number(DILUTION, "CO₂ of the dilution air", "%", SHARE_PCT)
    tunnel_velocity_m_s: Decimal | None = number(
        DILUTION, "Velocity in the tunnel", "m/s", NOT_NEGATIVE, "the mean across it"
    )
    tunnel_diameter_mm: Decimal | None = number(
        DILUTION, "Diameter of the tunnel", "mm", Bounds(ge=70, le=5000)
    )
    tunnel_temperature_c: Decimal | None = number(
        DILUTION, "Temperature in the tunnel", "°C", GAS_C
    )
    tunnel_pressure_hpa: Decimal | None = number(
        DILUTION, "Absolute pressure in the tunnel", "hPa", ABSOLUTE_HPA
    )
    water_g: Decimal | None = number(
        DILUTION, "Water caught", "g", NOT_NEGATIVE, "by the desiccant; overrules h2o_pct"
    )
    fuel_dry_kg: Decimal | None = number(FIRE, "Dry fuel", "kg", POSITIVE, "burnt in the run")
    heating_value_mj_kg: Decimal | None = number(
        FIRE, "Heating value", "MJ/kg", Bounds(ge=8, le=60), "net, of the dry fuel"
    )
    fuel_moisture_pct: Decimal | None = number(
        FIRE, "Moisture of the fuel", "%", SHARE_PCT, "as a share of the moist fuel"
    )
    charge_density_kg_m3: Decimal | None = number(
        CHARGE, "Density of the charge", "kg/m³", POSITIVE, "fuel per m³ of burning chamber"
    )
    surface_change_k: Decimal | None = number(
        SURFACE, "Change of the surface temperature", "K", Bounds(ge=-1000, le=1000), "start to end"
    )
    peak_radiation_kw: Decimal | None = number(
        OPEN_FIRE, "Second peak of radiation", "kW", POSITIVE, "after the first refuelling"
    )
    heat_output_kw: Decimal | None = number(
        FIRE, "Heat output", "kW", Bounds(gt=0, le=1000), "the mean of the run"
    )
    output_level: str | None = column(
        LEVELS, "id", "Level of output, such as rated", "others are low and misuse"
    )
    weight_in_mean: Decimal | None = number(
        FIRE, "Weight in the mean", "", POSITIVE, "on any scale"
    )
    parallel_to: str | None = column(
        SAMPLING, "id", "Parallel to run", "the run that another train sampled at the same time"
    )
    sampler_flow_cfm: Decimal | None = number(
        CONDAR, "Mean flow", "cfm", Bounds(gt=0, le=2), "through the Condar sampler"
    )
    stack_dilution_factor: Decimal | None = number(
        CONDAR, "Stack dilution factor", "", Bounds(ge=1), "from Condar's chart; overrules O₂"
    )
    remarks: str | None = column(REMARKS, "text", "Printed in the report", "remarks on the run")

    def missing(self, *columns: str) -> list[str]:
        """Return those of the given columns that have no value."""
        return [name for name in columns if getattr(self, name) is None]

    @property
    def diluted(self) -> bool:
        """Return whether the gas was diluted, as shown by a dilution ratio or a tunnel value."""
        return (self.dilution_ratio, self.tunnel_co2_pct, self.tunnel_velocity_m_s) != (None,) * 3

    @property
    def has_ended(self) -> bool:
        """Return whether the run has an end time, a final meter reading or a volume."""
        return (self.end, self.meter_end_m3, self.volume_stp_m3) != (None, None, None)

    def is_parallel(self, other: "Run") -> bool | None:
        """Return whether both runs sampled the same fire, or None if a time is missing."""
        if not (self.start and self.end and other.start and other.end):
            return None
        shared = min(self.end, other.end) - max(self.start, other.start)
        return shared >= _MIN_OVERLAP * max(self.end - self.start, other.end - other.start)

    @property
    def elapsed_min(self) -> float | None:
        if self.start is None or self.end is None:
            return None
        return (self.end - self.start).total_seconds() / 60

    @property
    def duration_min(self) -> float | None:
        """Return how long the pump ran."""
        return self.elapsed_min if self.sampling_min is None else float(self.sampling_min)

    @property
    def burning_h(self) -> float | None:
        """Return how long the fire burned, which includes any pauses of the pump."""
        minutes = self.elapsed_min or self.duration_min
        return minutes / 60 if minutes else None

    @property
    def burn_rate_kg_h(self) -> float | None:
        hours = self.burning_h
        return float(self.fuel_dry_kg) / hours if self.fuel_dry_kg and hours else None


RUN_COLUMNS = columns_of(Run)
# The standard volume is computed from these columns, unless it is entered.
METER_COLUMNS = (
    "meter_start_m3",
    "meter_end_m3",
    "meter_factor",
    "meter_temperature_c",
    "meter_pressure_hpa",
)


@dataclass(frozen=True, kw_only=True)
class Override(Record):
    """An override records a decision to go on against a rule.

    The finding remains, and the report gives both.
    """

    item: str
    step: Action | None = None
    time: datetime | None = None
    operator: str | None = None
    reason: str | None = None


@dataclass(frozen=True, kw_only=True)
class Confirmation(Record):
    """A confirmation states that a value is right, although other records contradict it."""

    # This is the finding's text for the value. It includes the figure, so a change is queried anew.
    value: str
    reason: str
    operator: str | None = None
    time: datetime | None = None


@dataclass(frozen=True, kw_only=True)
class LoggedMean(Record):
    """A logged mean summarises what a logger recorded of one quantity during one run."""

    run: str
    quantity: LoggedQuantity
    # These were the run's times when the mean was computed.
    start: datetime
    end: datetime
    mean: Decimal
    coverage_pct: Decimal
    longest_gap_s: Decimal
    source: str
    # The trace lists means over equal parts of the run, separated by spaces, with "-" for a gap.
    trace: str = ""

    @property
    def points(self) -> list[float | None]:
        """Return the means of the trace, with None for each part that has no data."""
        return [None if part == "-" else float(part) for part in self.trace.split()]


_R = TypeVar("_R", Step, Weighing)


def _in_order(records: list[_R], time_of: Callable[[_R], datetime | None]) -> list[_R]:
    """Sort records by time. Records without a time keep the position in which they were written."""
    if len(records) < 2:
        return records
    timed = [(time, record) for record in records if (time := time_of(record)) is not None]
    timed.sort(key=lambda pair: pair[0])
    if len({time for time, _ in timed}) < len(timed):
        # Even a tie must not depend on the order of rows.
        timed.sort(key=lambda pair: (pair[0], repr(pair[1])))
    ordered = [record for _, record in timed]
    for record in sorted((r for r in records if time_of(r) is None), key=lambda r: r.sequence or 0):
        ordered.insert(len(ordered) if record.sequence is None else record.sequence, record)
    return ordered


@dataclass(frozen=True, kw_only=True)
class Records:
    """Records hold all that is known of one campaign, whether from files or from the ledger."""

    campaign: Campaign
    method: Method
    items: tuple[Item, ...] = ()
    runs: tuple[Run, ...] = ()
    steps: tuple[Step, ...] = ()
    weighings: tuple[Weighing, ...] = ()
    overrides: tuple[Override, ...] = ()
    logged: tuple[LoggedMean, ...] = ()
    confirmations: tuple[Confirmation, ...] = ()

    @cached_property
    def item(self) -> dict[str, Item]:
        """Return the items, keyed by id."""
        return {item.item: item for item in self.items}

    @cached_property
    def run(self) -> dict[str, Run]:
        """Return the runs by id, in the order of their starts. Runs without a start come last."""
        timed = sorted((r.start, r.run, r) for r in self.runs if r.start is not None)
        ordered = [run for _, _, run in timed] + [r for r in self.runs if r.start is None]
        return {run.run: run for run in ordered}

    def runs_of(self, item: Item) -> list[Run]:
        """Return the runs that an item serves or covers, earliest first if all have a start."""
        if item.parent is not None:
            return self.runs_of(self.item[item.parent])
        if not item.runs:
            return [] if item.role == "sample" else list(self.run.values())
        runs = [self.run[run] for run in item.runs]
        if all(run.start for run in runs):
            runs.sort(key=lambda run: (run.start, run.run))
        return runs

    def items_of(self, run: Run, role: Role) -> list[Item]:
        """Return the items with this role that serve or cover a run, leaving out cut pieces."""
        return self._items_by_run.get((run.run, role), [])

    def filters_at(self, run: Run, position: str) -> list[Item]:
        """Return a run's samples at one position of the train, ignoring the position's case."""
        samples = self.items_of(run, "sample")
        return [item for item in samples if (item.position or "").lower() == position.lower()]

    @property
    def fraction_reported(self) -> Fraction | None:
        """Return the size fraction that leads the report, or None for total dust."""
        named, fractions = self.campaign.limit_of, self.method.fractions
        return named if named in fractions else min(fractions, default=None)

    @cached_property
    def measure(self) -> Measure:
        """Return the result's unit: the method's, or else the campaign limit's, or mg/m³."""
        limit_measures = [] if self.method.fractions else list(self.campaign.limits)
        return self.method.result.measure or (limit_measures[0] if limit_measures else "mg_m3")

    @property
    def limit(self) -> Decimal | None:
        """Return the campaign's limit if it applies to the reported result.

        A limit on total dust does not apply to a size fraction, nor the other way round.
        """
        applies = self.campaign.limit_of == self.fraction_reported
        return self.campaign.limits.get(self.measure) if applies else None

    @cached_property
    def depends_on_duration(self) -> bool:
        """Return whether a run's duration enters its result."""
        return self.measure == "g_h" or self.method.result.measure in ("g_kg", "mg_mj")

    @cached_property
    def uncertainty(self) -> Uncertainty:
        """Return the lab's own standard uncertainties, with the method's filling any gaps."""
        own = {name: getattr(self.campaign.uncertainty, name) for name in Uncertainty.model_fields}
        given = {name: value for name, value in own.items() if value is not None}
        return self.method.uncertainty.model_copy(update=given)

    def weighing_uncertainty_mg(self, item: Item) -> Decimal:
        """Return the standard uncertainty of weighing an item.

        A precipitator has its own, because it weighs kilograms and needs another balance.
        """
        u = self.uncertainty
        return u.precipitator_mg if item.kind == "precipitator" else u.weighing_mg

    def catches_all_dust(self, run: Run) -> bool:
        """Return whether all of a run's flue gas passed through a weighed precipitator."""
        return any(item.kind == "precipitator" for item in self.items_of(run, "sample"))

    def is_metered(self, run: Run) -> bool:
        """Return whether a run's dust comes from a known volume, and so gives a concentration."""
        return not (self.method.result.sampler or self.catches_all_dust(run))

    def is_in_no_fraction(self, item: Item) -> bool:
        """Return whether a sample enters no size fraction, like an impactor's first stage."""
        used = {name.lower() for positions in self.method.fractions.values() for name in positions}
        return bool(used) and item.role == "sample" and (item.position or "").lower() not in used

    def pieces_of(self, item: Item) -> list[Item]:
        return self._pieces.get(item.item, [])

    def is_rest(self, item: Item) -> bool:
        """Return whether an item is the large piece that is dried and weighed for its filter."""
        return item.kind == "piece" and item.position == self.method.cutting.rest_position

    def rest_of(self, item: Item) -> Item | None:
        """Return the large piece of a cut filter, or None if it has none."""
        return next(filter(self.is_rest, self.pieces_of(item)), None)

    def steps_of(self, item: Item) -> list[Step]:
        """Return an item's treatments in the order in which they were done."""
        return _in_order(self._steps.get(item.item, []), lambda step: step.start)

    def weighings_of(self, item: Item, stage: Stage) -> list[Weighing]:
        """Return an item's series at one stage in order, leaving out rows without readings."""
        return [weighing for weighing in self._rows_of(item, stage) if weighing.readings_mg]

    @property
    def weighings_in_order(self) -> list[Weighing]:
        """Return all weighing rows, sorted by item, then by stage, then by time."""
        return [w for item in self.items for stage in STAGES for w in self._rows_of(item, stage)]

    def _rows_of(self, item: Item, stage: Stage) -> list[Weighing]:
        return _in_order(self._weighings.get((item.item, stage), []), lambda row: row.time)

    @cached_property
    def _items_by_run(self) -> dict[tuple[str, Role], list[Item]]:
        by_run = defaultdict(list)
        for item in self.items:
            if item.kind != "piece":
                for run in self.runs_of(item):
                    by_run[run.run, item.role].append(item)
        return by_run

    @cached_property
    def _pieces(self) -> dict[str | None, list[Item]]:
        return group_by(self.items, lambda item: item.parent)

    @cached_property
    def _steps(self) -> dict[str, list[Step]]:
        return group_by(self.steps, lambda step: step.item)

    @cached_property
    def _weighings(self) -> dict[tuple[str, Stage], list[Weighing]]:
        return group_by(self.weighings, lambda weighing: (weighing.item, weighing.stage))


_T = TypeVar("_T")
_K = TypeVar("_K")


def group_by(values: Iterable[_T], key: Callable[[_T], _K]) -> dict[_K, list[_T]]:
    """Group values into lists by a key, keeping their order."""
    groups: dict[_K, list[_T]] = {}
    for value in values:
        groups.setdefault(key(value), []).append(value)
    return groups
