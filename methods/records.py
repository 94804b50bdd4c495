"""What a lab records. Figures are exact decimals as written down, and times are UTC."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from typing import TypeVar

from .campaign import Campaign
from .definition import Method, Uncertainty
from .vocabulary import (
    STAGES,
    Action,
    Fraction,
    Kind,
    LoggedQuantity,
    Measure,
    Outcome,
    Role,
    Source,
    Stage,
    Treatment,
)

# Ours: two runs saw the same fire if they share this much of the longer one's time.
_MIN_OVERLAP = 0.8


@dataclass(frozen=True, kw_only=True)
class Record:
    # Cells of columns that we do not know, kept as text so that nothing is lost.
    extra: Mapping[str, str] = field(default_factory=dict, hash=False)


@dataclass(frozen=True, kw_only=True)
class Item(Record):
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
        """Of the filters that are weighed together as this item."""
        return int(self.sheets or 1)


@dataclass(frozen=True, kw_only=True)
class Step(Record):
    item: str
    step: Treatment
    start: datetime | None = None
    end: datetime | None = None
    temperature_c: Decimal | None = None
    operator: str | None = None
    place: str | None = None
    remarks: str | None = None
    # Only where there is no start: its place among the item's steps, from 0.
    sequence: int | None = None


@dataclass(frozen=True, kw_only=True)
class Weighing(Record):
    """One series of readings."""

    item: str
    stage: Stage
    time: datetime | None = None
    balance: str | None = None
    operator: str | None = None
    temperature_c: Decimal | None = None
    humidity_pct: Decimal | None = None
    pressure_hpa: Decimal | None = None
    balance_check: Outcome | None = None
    entered_by: Source | None = None
    remarks: str | None = None
    readings_mg: tuple[Decimal, ...] = ()
    # Only where there is no time: its place among the item's series of this stage, from 0.
    sequence: int | None = None


@dataclass(frozen=True, kw_only=True)
class Run(Record):
    run: str
    start: datetime | None = None
    end: datetime | None = None
    fuelled: datetime | None = None
    sampling_min: Decimal | None = None
    volume_stp_m3: Decimal | None = None
    meter_start_m3: Decimal | None = None
    meter_end_m3: Decimal | None = None
    meter_temperature_c: Decimal | None = None
    meter_pressure_hpa: Decimal | None = None
    meter_factor: Decimal | None = None
    gas_meter: str | None = None
    barometer_hpa: Decimal | None = None
    o2_pct: Decimal | None = None
    co2_pct: Decimal | None = None
    co_ppm: Decimal | None = None
    nox_ppm: Decimal | None = None
    thc_ppm: Decimal | None = None
    h2o_pct: Decimal | None = None
    duct_temperature_c: Decimal | None = None
    duct_pressure_hpa: Decimal | None = None
    velocity_m_s: Decimal | None = None
    exhaust_volume_stp_m3: Decimal | None = None
    nozzle_mm: Decimal | None = None
    set_flow_l_min: Decimal | None = None
    nozzle_number: str | None = None
    filtration_temperature_c: Decimal | None = None
    leak_before: Outcome | None = None
    leak_after: Outcome | None = None
    filter_intact: bool | None = None
    probe_uses: Decimal | None = None
    dilution_ratio: Decimal | None = None
    tunnel_co2_pct: Decimal | None = None
    ambient_co2_pct: Decimal | None = None
    tunnel_velocity_m_s: Decimal | None = None
    tunnel_diameter_mm: Decimal | None = None
    tunnel_temperature_c: Decimal | None = None
    tunnel_pressure_hpa: Decimal | None = None
    water_g: Decimal | None = None
    fuel_dry_kg: Decimal | None = None
    heating_value_mj_kg: Decimal | None = None
    fuel_moisture_pct: Decimal | None = None
    charge_density_kg_m3: Decimal | None = None
    surface_change_k: Decimal | None = None
    peak_radiation_kw: Decimal | None = None
    heat_output_kw: Decimal | None = None
    output_level: str | None = None
    weight_in_mean: Decimal | None = None
    parallel_to: str | None = None
    sampler_flow_cfm: Decimal | None = None
    stack_dilution_factor: Decimal | None = None
    remarks: str | None = None

    def lacks(self, *columns: str) -> list[str]:
        return [column for column in columns if getattr(self, column) is None]

    @property
    def diluted(self) -> bool:
        return (self.dilution_ratio, self.tunnel_co2_pct, self.tunnel_velocity_m_s) != (None,) * 3

    @property
    def has_ended(self) -> bool:
        return (self.end, self.meter_end_m3, self.volume_stp_m3) != (None, None, None)

    def is_beside(self, other: "Run") -> bool | None:
        """Whether both saw the same fire. None without their times."""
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
        """How long the pump ran."""
        return self.elapsed_min if self.sampling_min is None else float(self.sampling_min)

    @property
    def burning_h(self) -> float | None:
        """The fire burns on while the pump pauses."""
        minutes = self.elapsed_min or self.duration_min
        return minutes / 60 if minutes else None

    @property
    def burn_rate_kg_h(self) -> float | None:
        hours = self.burning_h
        return float(self.fuel_dry_kg) / hours if self.fuel_dry_kg and hours else None


@dataclass(frozen=True, kw_only=True)
class Override(Record):
    """Somebody's decision to go on against a rule. The finding stands; the report gives both."""

    item: str
    step: Action | None = None
    time: datetime | None = None
    operator: str | None = None
    reason: str | None = None


@dataclass(frozen=True, kw_only=True)
class Confirmation(Record):
    """Somebody's word that a value is right, although other records contradict it."""

    # As the finding names it, with the figure, so that a changed figure is doubted anew.
    value: str
    reason: str
    operator: str | None = None
    time: datetime | None = None


@dataclass(frozen=True, kw_only=True)
class Logged(Record):
    """What a logger saw of one quantity during one run."""

    run: str
    quantity: LoggedQuantity
    # The run's times when this was worked out.
    start: datetime
    end: datetime
    mean: Decimal
    coverage_pct: Decimal
    longest_gap_s: Decimal
    source: str
    # Means over equal parts of the run, between spaces, with a dash where there is none.
    trace: str = ""

    @property
    def points(self) -> list[float | None]:
        return [None if part == "-" else float(part) for part in self.trace.split()]


_R = TypeVar("_R", Step, Weighing)


def _in_order(records: list[_R], time_of: Callable[[_R], datetime | None]) -> list[_R]:
    """Records with a time sort by it; the others keep the place in which they were written."""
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
    """All that is known of one campaign, whether it came from files or from the ledger."""

    campaign: Campaign
    method: Method
    items: tuple[Item, ...] = ()
    runs: tuple[Run, ...] = ()
    steps: tuple[Step, ...] = ()
    weighings: tuple[Weighing, ...] = ()
    overrides: tuple[Override, ...] = ()
    logged: tuple[Logged, ...] = ()
    confirmations: tuple[Confirmation, ...] = ()

    @cached_property
    def item(self) -> dict[str, Item]:
        return {item.item: item for item in self.items}

    @cached_property
    def run(self) -> dict[str, Run]:
        """The runs by id, in the order of their starts; those without one come last."""
        timed = sorted((r.start, r.run, r) for r in self.runs if r.start is not None)
        ordered = [run for _, _, run in timed] + [r for r in self.runs if r.start is None]
        return {run.run: run for run in ordered}

    def runs_of(self, item: Item) -> list[Run]:
        """The runs that an item serves or covers, the first one first."""
        if item.parent is not None:
            return self.runs_of(self.item[item.parent])
        if not item.runs:
            return [] if item.role == "sample" else list(self.run.values())
        runs = [self.run[run] for run in item.runs]
        if all(run.start for run in runs):
            runs.sort(key=lambda run: (run.start, run.run))
        return runs

    def items_of(self, run: Run, role: Role) -> list[Item]:
        """The items that serve or cover a run. Pieces are left to their filter."""
        return self._items_by_run.get((run.run, role), [])

    def filters_at(self, run: Run, position: str) -> list[Item]:
        samples = self.items_of(run, "sample")
        return [item for item in samples if (item.position or "").lower() == position.lower()]

    @property
    def fraction_reported(self) -> Fraction | None:
        """The one that leads the report, under a method that gives no total dust."""
        named, fractions = self.campaign.limit_of, self.method.fractions
        return named if named in fractions else min(fractions, default=None)

    @cached_property
    def measure(self) -> Measure:
        """Of the result: the method's, or else that of the campaign's limit."""
        limit_measures = [] if self.method.fractions else list(self.campaign.limits)
        return self.method.result.measure or (limit_measures[0] if limit_measures else "mg_m3")

    @property
    def limit(self) -> Decimal | None:
        """The campaign's. One on all dust says nothing of a fraction, nor the other way round."""
        applies = self.campaign.limit_of == self.fraction_reported
        return self.campaign.limits.get(self.measure) if applies else None

    @cached_property
    def rests_on_times(self) -> bool:
        """Whether a run's length enters its result."""
        return self.measure == "g_h" or self.method.result.measure in ("g_kg", "mg_mj")

    @cached_property
    def uncertainty(self) -> Uncertainty:
        """The lab's own figures, and the method's for the rest."""
        own = {name: getattr(self.campaign.uncertainty, name) for name in Uncertainty.model_fields}
        given = {name: value for name, value in own.items() if value is not None}
        return self.method.uncertainty.model_copy(update=given)

    def weighing_uncertainty_mg(self, item: Item) -> Decimal:
        """A precipitator weighs kilograms, and needs another balance."""
        u = self.uncertainty
        return u.precipitator_mg if item.kind == "precipitator" else u.weighing_mg

    def catches_all(self, run: Run) -> bool:
        """Whether all its flue gas went through what was weighed, and no sample of it."""
        return any(item.kind == "precipitator" for item in self.items_of(run, "sample"))

    def is_metered(self, run: Run) -> bool:
        """Whether its dust is that of a known volume, and so gives a concentration."""
        return not (self.method.result.sampler or self.catches_all(run))

    def is_spare(self, item: Item) -> bool:
        """A sample filter that enters no fraction, as an impactor's first stage does."""
        used = {name.lower() for positions in self.method.fractions.values() for name in positions}
        return bool(used) and item.role == "sample" and (item.position or "").lower() not in used

    def pieces_of(self, item: Item) -> list[Item]:
        return self._pieces.get(item.item, [])

    def is_rest(self, item: Item) -> bool:
        """Whether this is the piece that is dried and weighed for its whole filter."""
        return item.kind == "piece" and item.position == self.method.cutting.rest_position

    def rest_of(self, item: Item) -> Item | None:
        return next(filter(self.is_rest, self.pieces_of(item)), None)

    def steps_of(self, item: Item) -> list[Step]:
        return _in_order(self._steps.get(item.item, []), lambda step: step.start)

    def weighings_of(self, item: Item, stage: Stage) -> list[Weighing]:
        """The series in the order made. A row without readings is no series."""
        return [weighing for weighing in self._rows_of(item, stage) if weighing.readings_mg]

    @property
    def weighings_in_order(self) -> list[Weighing]:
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
        return grouped(self.items, lambda item: item.parent)

    @cached_property
    def _steps(self) -> dict[str, list[Step]]:
        return grouped(self.steps, lambda step: step.item)

    @cached_property
    def _weighings(self) -> dict[tuple[str, Stage], list[Weighing]]:
        return grouped(self.weighings, lambda weighing: (weighing.item, weighing.stage))


_T = TypeVar("_T")
_K = TypeVar("_K")


def grouped(values: Iterable[_T], key: Callable[[_T], _K]) -> dict[_K, list[_T]]:
    groups: dict[_K, list[_T]] = {}
    for value in values:
        groups.setdefault(key(value), []).append(value)
    return groups
