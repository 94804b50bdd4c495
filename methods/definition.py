"""The shape of a method definition. A setting that is left out asks for nothing.

Campaigns keep the definition that they began under, so a setting added here must default to
"no such rule".
"""

from datetime import timedelta
from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from .campaign import Figure, Name, NotNegative, Positive
from .vocabulary import STAGES, Action, Fraction, Kind, Medium, Role, Severity, Stage

Wait = Annotated[NotNegative, Field(le=100_000)]


# The bounds catch g/cm³.
Density = Annotated[Figure, Field(ge=100, le=25_000)]


def hours(count: Decimal) -> timedelta:
    return timedelta(hours=float(count))


class Rules(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class StepRule(Rules):
    """One treatment or weighing on an item's route."""

    action: Action
    optional_for: tuple[Role, ...] = ()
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
    def _fits_its_action(self) -> Self:
        if self.action == "sample":
            raise ValueError("a treatment or a weighing: sampling follows the tare by itself")
        if self.action in STAGES and self.optional_for:
            raise ValueError("no optional_for on a weighing")
        if self.must_settle and (self.readings or 1) < 3:
            raise ValueError("3 readings or more in a series that must settle")
        if self.min_h is not None and self.max_h is not None and self.min_h > self.max_h:
            raise ValueError("min_h no greater than max_h")
        return self


_WEIGHINGS: dict[str, list[Stage]] = {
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
    def _hold_their_weighings(self) -> Self:
        for name, stages in _WEIGHINGS.items():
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
    """Both limits are multiples of a standard uncertainty."""

    negative_factor: Positive
    detection_factor: Positive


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
    # The places in the train that must each hold a filter.
    positions: tuple[Name, ...] = ()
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
    concentration_mg_m3: tuple[NotNegative, Positive] | None = None
    gas_under_c: Figure | None = None
    diluted_only: bool = False
    volume_stp_m3: tuple[Figure, Figure] | None = None
    undiluted: Severity = "deviation"
    dilution_ratio: tuple[Figure, Figure] | None = None
    tunnel_velocity_m_s: tuple[Figure, Figure] | None = None
    tunnel_temperature_c: tuple[Figure, Figure] | None = None


class LotRule(Rules):
    bake_temperature_c: Figure
    bake_h: Wait


class BuoyancyRule(Rules):
    """A kind of item that is given no density is not corrected. A piece has its filter's."""

    density_kg_m3: dict[Medium, Density]
    weights_kg_m3: Density = Decimal(8000)


class Uncertainty(Rules):
    """Standard uncertainties of the inputs. `volume_pct` and `dilution_pct` are relative."""

    weighing_mg: NotNegative
    volume_pct: NotNegative
    pressure_hpa: NotNegative
    temperature_k: NotNegative
    o2_pct: NotNegative
    co2_pct: NotNegative
    tunnel_co2_pct: NotNegative
    dilution_pct: NotNegative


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
    lot: LotRule | None = None
    buoyancy: BuoyancyRule | None = None
    # The positions whose filters make up each. A method that has them gives no total dust.
    fractions: dict[Fraction, Annotated[tuple[Name, ...], Field(min_length=1)]] = {}
