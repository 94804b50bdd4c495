"""The shape of a method definition. A setting that is left out asks for nothing.

Campaigns keep the definition that they began under, so a setting added here must default to
"no such rule".
"""

from datetime import timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from .campaign import Figure, Name, NotNegative, Positive
from .vocabulary import STAGES, Action, Fraction, Kind, Measure, Medium, Role, Severity, Stage

Wait = Annotated[NotNegative, Field(le=100_000)]
Count = Annotated[int, Field(ge=1, le=1000)]
# The bounds catch g/cm³.
Density = Annotated[Figure, Field(ge=100, le=25_000)]


def _check_ascending(figures: tuple[Decimal, ...]) -> tuple[Decimal, ...]:
    if list(figures) != sorted(figures):
        raise ValueError("figures that rise, the lowest first")
    return figures


Range = Annotated[tuple[Figure, Figure], AfterValidator(_check_ascending)]
Steps = Annotated[tuple[Positive, ...], Field(min_length=1), AfterValidator(_check_ascending)]


@lru_cache(maxsize=256)
def hours(count: Decimal) -> timedelta:
    return timedelta(hours=float(count))


class Rules(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class StepRule(Rules):
    """One treatment or weighing on an item's route."""

    action: Action
    optional_for: tuple[Role, ...] = ()
    # If given, other items do not have this step at all.
    only_for: tuple[Literal[Kind, Role], ...] = ()
    min_h: Wait | None = None
    max_h: Wait | None = None
    temperature_c: Figure | None = None
    max_temperature_c: Figure | None = None
    min_above_filtration_k: Figure | None = None
    max_above_filtration_k: Figure | None = None
    # Counted from the end of sampling.
    deadline_min: Wait | None = None
    note_from_min: Wait | None = None
    readings: Annotated[int, Field(ge=1)] | None = None
    interval_s: Wait | None = None
    must_settle: bool = False
    # From leaving the desiccator to the first reading.
    exposed_min: Wait | None = None

    @model_validator(mode="after")
    def _check_against_action(self) -> Self:
        if self.action == "sample":
            raise ValueError("a treatment or a weighing: sampling follows the tare by itself")
        if self.action in STAGES and (self.optional_for or self.only_for):
            raise ValueError("no optional_for or only_for on a weighing")
        if self.must_settle and (self.readings or 1) < 3:
            raise ValueError("3 readings or more in a series that must settle")
        if self.min_h is not None and self.max_h is not None and self.min_h > self.max_h:
            raise ValueError("min_h no greater than max_h")
        return self


_REQUIRED_WEIGHINGS: dict[str, list[Stage]] = {
    "preparation": ["tare"],
    "recovery": ["gross"],
    "cutting": ["fresh"],
    "piece": ["fresh"],
    "rest": ["fresh"],
    "rinse": ["tare", "gross"],
    "probe": ["tare", "gross"],
}


class Routes(Rules):
    """A filter or sleeve takes `preparation`, is sampled, and takes `recovery`.

    A filter that is cut takes `cutting` instead of `recovery`. Its small pieces take `piece`;
    the large one takes `rest` and then `recovery`.
    """

    preparation: tuple[StepRule, ...]
    recovery: tuple[StepRule, ...]
    cutting: tuple[StepRule, ...]
    piece: tuple[StepRule, ...]
    rest: tuple[StepRule, ...]
    rinse: tuple[StepRule, ...]
    probe: tuple[StepRule, ...]

    @model_validator(mode="after")
    def _check_weighings(self) -> Self:
        for name, stages in _REQUIRED_WEIGHINGS.items():
            if [rule.action for rule in getattr(self, name) if rule.action in STAGES] != stages:
                raise ValueError(f"{name} to weigh {' and then '.join(stages)}, and nothing else")
        if self.preparation[-1].action != "tare":
            raise ValueError("preparation to end with the tare")
        return self


class SeriesRules(Rules):
    trend_z: Positive
    trend_explained_share: Annotated[Positive, Field(le=1)]
    repeatability_in_digits: Positive
    max_scatter_mg: Positive
    repeat_after_trend_h: Wait
    report_trends: bool = False


class TreatmentRules(Rules):
    oven_tolerance_k: NotNegative
    out_of_order: Severity
    unlisted_oven: Severity | None = None


class ControlRules(Rules):
    max_drift_mg: Positive
    drift: Severity
    of_each_kind: Annotated[int, Field(ge=0)] = 0
    kinds: tuple[Medium, ...] = ("filter", "sleeve")
    per_day: bool = False
    missing: Severity = "deviation"
    rinse_control: bool = False
    weighed_first: bool = False


class BlankRules(Rules):
    max_of_limit_pct: Positive
    per_day: Annotated[int, Field(ge=0)] = 0


class CuttingRules(Rules):
    rest_position: Name
    mass_balance_pct: Positive
    required: bool = False


class MassRules(Rules):
    """Both factors multiply a standard uncertainty."""

    negative_factor: Positive
    detection_factor: Positive
    negative: Severity = "invalid"
    # For a loss that weighing explains.
    any_negative: Severity | None = None
    # A heavier load is doubted.
    largest_load_mg: Positive = Decimal(500)
    pile_within_mg: Positive | None = None


class IsokineticRule(Rules):
    min_pct: Positive
    max_pct: Positive
    severity: Severity


class FiltrationRule(Rules):
    tolerance_k: NotNegative
    temperature_c: Figure | None = None
    max_temperature_c: Figure | None = None
    diluted_temperature_c: Figure | None = None


class SamplingRules(Rules):
    media: tuple[Kind, ...] = ()
    # What may stand in for them.
    other_media: tuple[Kind, ...] = ()
    # The places in the train that each hold a filter.
    positions: tuple[Name, ...] = ()
    positions_required: bool = True
    after_fuelling_min: Wait | None = None
    flow_tolerance_pct: Positive | None = None
    rinse_required: bool = False
    min_duration_min: Wait | None = None
    max_duration_h: Wait | None = None
    leak_tests: tuple[Literal["before", "after"], ...] = ()
    leak_test: str | None = None
    isokinetic: IsokineticRule | None = None
    filtration: FiltrationRule | None = None


class ScopeRules(Rules):
    duct_under_mm: Positive | None = None
    dynamic_pressure_over_pa: Positive | None = None
    max_velocity_ratio: Positive | None = None
    concentration_mg_m3: Range | None = None
    gas_under_c: Figure | None = None
    diluted_only: bool = False
    volume_stp_m3: Range | None = None
    undiluted: Severity = "deviation"
    dilution_ratio: Range | None = None
    tunnel_velocity_m_s: Range | None = None
    tunnel_temperature_c: Range | None = None
    fuel_moisture_pct: Range | None = None
    charge_density_kg_m3: Range | None = None
    surface_change_k: Range | None = None
    peak_radiation_kw: Range | None = None


class LotRule(Rules):
    bake_temperature_c: Figure
    bake_h: Wait


class BuoyancyRule(Rules):
    """A kind of item that is given no density is not corrected. A piece has its filter's."""

    density_kg_m3: dict[Medium, Density]
    weights_kg_m3: Density = Decimal(8000)


class Uncertainty(Rules):
    """Standard uncertainties of the inputs. A percentage is relative, unless it is of a gas."""

    weighing_mg: NotNegative
    volume_pct: NotNegative
    pressure_hpa: NotNegative
    temperature_k: NotNegative
    o2_pct: NotNegative
    co2_pct: NotNegative
    tunnel_co2_pct: NotNegative
    dilution_pct: NotNegative
    # Ours, but for the last: CEN/TS 15883, 4.4 gives OGC ± 15 %, which we read as k = 2.
    precipitator_mg: NotNegative = Decimal(50)
    exhaust_pct: NotNegative = Decimal(3)
    fuel_pct: NotNegative = Decimal(2)
    heating_value_pct: NotNegative = Decimal(2)
    analyser_pct: NotNegative = Decimal(5)
    ogc_pct: NotNegative = Decimal("7.5")


class LimitRule(Rules):
    """In the unit of the result. It `rises_by` so much `per_kw` of the mean heat output."""

    limit: Positive
    source: Name
    rises_by: NotNegative = Decimal(0)
    per_kw: Positive = Decimal(1)


class ResultRules(Rules):
    """What the result is, and how runs come to a mean."""

    measure: Measure | None = None
    # One that gives no concentration, and has a formula of its own.
    sampler: Literal["condar"] | None = None
    limit: LimitRule | None = None
    least_runs: Count = 1
    # With this, each level of output has a mean and a verdict of its own.
    least_levels: Count | None = None
    # Runs whose level begins with one of these words are reported, but enter no mean.
    unjudged_levels: tuple[Name, ...] = ()
    listed_over_limit_factor: Positive | None = None
    weights_required: bool = False
    # By the stove's grade, the burn rates that part the categories.
    categories_kg_h: dict[str, Steps] = {}
    every_category: bool = False

    @property
    def runs_for_a_verdict(self) -> int:
        return self.least_runs * (self.least_levels or 1)


class Method(Rules):
    id: Name
    title: Name
    source: str | None = None
    routes: Routes
    series: SeriesRules
    treatment: TreatmentRules
    controls: ControlRules
    blank: BlankRules
    cutting: CuttingRules
    masses: MassRules
    uncertainty: Uncertainty
    sampling: SamplingRules = Field(default_factory=SamplingRules)
    scope: ScopeRules = Field(default_factory=ScopeRules)
    result: ResultRules = Field(default_factory=ResultRules)
    lot: LotRule | None = None
    buoyancy: BuoyancyRule | None = None
    # The positions whose filters make up each. A method that has them gives no total dust.
    fractions: dict[Fraction, Annotated[tuple[Name, ...], Field(min_length=1)]] = {}

    @model_validator(mode="after")
    def _check_result(self) -> Self:
        result = self.result
        if result.measure is None and (result.limit or result.sampler):
            raise ValueError("a measure in [result], beside its limit or its sampler")
        if result.sampler and result.measure == "mg_m3":
            raise ValueError("a measure other than mg_m3, since that sampler gives none")
        if self.fractions and result.measure not in (None, "mg_m3"):
            raise ValueError("the measure mg_m3, since [fractions] are given in no other")
        return self
