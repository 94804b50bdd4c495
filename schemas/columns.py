"""This module defines the columns of a campaign's tables and the values that each allows."""

import operator
from dataclasses import dataclass, replace
from typing import Literal, get_args

from ..language.phrases import join_and, join_or
from ..language.translation import phrase, tr
from ..methods import vocabulary
from ..methods.definition import Method

BOUND_WORDS = {
    "ge": phrase("at least {limit}"),
    "gt": phrase("above {limit}"),
    "le": phrase("at most {limit}"),
    "lt": phrase("below {limit}"),
}


@dataclass(frozen=True)
class Bounds:
    """Bounds limit a number. Each field is named after the pandera check that enforces it."""

    ge: float | None = None
    gt: float | None = None
    le: float | None = None
    lt: float | None = None

    @property
    def limits(self) -> dict[str, float]:
        """Return the limits that are set, by the name of their comparison."""
        return {test: limit for test, limit in vars(self).items() if limit is not None}

    def admits(self, value: float) -> bool:
        """Return whether a value lies within all the limits."""
        return all(getattr(operator, test)(value, n) for test, n in self.limits.items())

    def __str__(self) -> str:
        return join_and(tr(BOUND_WORDS[test], limit=f"{n:g}") for test, n in self.limits.items())


@dataclass(frozen=True)
class Column:
    """A column has a name, a type of value, a description and its constraints."""

    name: str
    holds: Literal["id", "ids", "text", "word", "number", "time"]
    meaning: str
    required: bool = False
    unique: bool = False
    words: tuple[str, ...] = ()
    bounds: Bounds | None = None

    @property
    def explained(self) -> str:
        """Return the column's description, with its allowed words and whether it is required."""
        words = f": {join_or(f'`{word}`' for word in self.words)}" if self.words else ""
        return f"{self.meaning}{words}{' (required)' if self.required else ''}"


def _id(name: str, meaning: str, unique: bool = False) -> Column:
    return Column(name, "id", meaning, required=True, unique=unique)


def _word(name: str, words: object, meaning: str, required: bool = False) -> Column:
    return Column(name, "word", meaning, required, words=get_args(words))


def _number(name: str, bounds: Bounds, meaning: str) -> Column:
    return Column(name, "number", meaning, bounds=bounds)


_POSITIVE, _NOT_NEGATIVE = Bounds(gt=0), Bounds(ge=0)
# These bounds are wide, but they catch kelvin for °C, and kPa, Pa or a gauge pressure for hPa.
_ROOM_C, _GAS_C = Bounds(ge=-50, le=150), Bounds(ge=-50, le=1500)
_ABSOLUTE_HPA = Bounds(ge=200, le=2000)
_SHARE_PCT = Bounds(ge=0, lt=100)

_ITEM = _id("item", "an id from items")
_OPERATOR = Column("operator", "text", "who did it")
_REMARKS = Column("remarks", "text", "printed in the report")

ITEMS = (
    _id("item", "the lab's own id; it is text, so 007 stays 007", unique=True),
    _word("kind", vocabulary.Kind, "what it is", required=True),
    _word("role", vocabulary.Role, "what it is for, and if empty, a sample"),
    Column("runs", "ids", "the runs that it serves, as R1+R2; empty for a control or blank: all"),
    Column("position", "id", "a piece's number, or a filter's place in the train"),
    Column("parent", "id", "the filter that a piece was cut from"),
    _number("sheets", Bounds(ge=1, le=999), "how many filters are weighed as one; empty means 1"),
    Column("lot", "text", "the lot that it came from"),
    Column("holder", "text", "the numbered holder or dish"),
    _number("soot_number", Bounds(ge=0, le=10), "from the comparison card"),
    Column("sheet_net_mg", "number", "a sheet's own net mass, which is only compared"),
    Column("used_before_as", "id", "the filter's id, if this is its second use"),
    _REMARKS,
)

STEPS = (
    _ITEM,
    _word("step", vocabulary.Treatment, "what was done", required=True),
    Column("start", "time", "when it began"),
    Column("end", "time", "when it ended; empty while it lasts"),
    _number("temperature_c", Bounds(ge=-200, le=1200), "of the oven or freezer"),
    _OPERATOR,
    Column("place", "text", "the oven, desiccator or freezer slot"),
    _REMARKS,
)

WEIGHINGS = (
    _ITEM,
    _word("stage", vocabulary.Stage, "which weighing this is", required=True),
    Column("time", "time", "of the first reading; without times, the rows' order counts"),
    Column("balance", "text", "a name from campaign.toml"),
    _OPERATOR,
    _number("temperature_c", _ROOM_C, "of the weighing room"),
    _number("humidity_pct", Bounds(ge=0, le=100), "of the weighing room"),
    _number("pressure_hpa", _ABSOLUTE_HPA, "of the weighing room"),
    _word("balance_check", vocabulary.Outcome, "the check with standard weights"),
    _word(
        "entered_by",
        vocabulary.ReadingSource,
        "how the readings came in; hand if any one was typed",
    ),
    _REMARKS,
)

RUNS = (
    _id("run", "the lab's own id", unique=True),
    Column("start", "time", "of sampling"),
    Column("end", "time", "of sampling"),
    Column("fuelled", "time", "when the fuel was put on"),
    _number("sampling_min", _NOT_NEGATIVE, "how long the pump ran, if it paused"),
    _number("volume_stp_m3", _NOT_NEGATIVE, "dry, at the standard state; overrules the meter"),
    _number("meter_start_m3", _NOT_NEGATIVE, "the gas meter's reading before"),
    _number("meter_end_m3", _NOT_NEGATIVE, "the gas meter's reading after"),
    _number("meter_temperature_c", _ROOM_C, "of the gas in the meter"),
    _number("meter_pressure_hpa", _ABSOLUTE_HPA, "in the meter, absolute"),
    _number("meter_factor", _POSITIVE, "from its calibration; empty means 1"),
    Column("gas_meter", "text", "its name among the lab's equipment"),
    _number("barometer_hpa", _ABSOLUTE_HPA, "at the site"),
    _number("o2_pct", Bounds(ge=0, lt=21), "of the dry, undiluted gas"),
    _number("co2_pct", _SHARE_PCT, "of the dry, undiluted gas"),
    _number("co_ppm", Bounds(ge=0, le=10**6), "of the dry, undiluted gas"),
    _number("nox_ppm", Bounds(ge=0, le=10**6), "NO or NOx, of the dry, undiluted gas"),
    _number(
        "thc_ppm", Bounds(ge=0, le=10**6), "hydrocarbons of the wet, undiluted gas; see thc_as"
    ),
    _number("h2o_pct", _SHARE_PCT, "of the wet gas, where it was sampled"),
    _number("duct_temperature_c", _GAS_C, "where the gas was sampled"),
    _number("duct_pressure_hpa", _ABSOLUTE_HPA, "where the gas was sampled, absolute"),
    _number("velocity_m_s", _NOT_NEGATIVE, "at the nozzle's place"),
    _number("exhaust_volume_stp_m3", _NOT_NEGATIVE, "all flue gas of the run, dry"),
    _number("nozzle_mm", _POSITIVE, "inner diameter"),
    _number("set_flow_l_min", _POSITIVE, "an impactor's whole flow, as the gas is in the duct"),
    Column("nozzle_number", "text", "its name among the lab's equipment"),
    _number("filtration_temperature_c", _GAS_C, "of the filter while sampling"),
    _word("leak_before", vocabulary.Outcome, "the leak test before the run"),
    _word("leak_after", vocabulary.Outcome, "the leak test after the run"),
    _word("filter_intact", Literal["yes", "no"], "no if torn, or stained by condensation"),
    _number("probe_uses", _NOT_NEGATIVE, "how often the probe was used since its last rinse"),
    _number("dilution_ratio", Bounds(ge=1), "overrules the two CO2 columns below"),
    _number("tunnel_co2_pct", _SHARE_PCT, "of the diluted gas"),
    _number("ambient_co2_pct", _SHARE_PCT, "of the dilution air"),
    _number("tunnel_velocity_m_s", _NOT_NEGATIVE, "the mean across the dilution tunnel"),
    _number("tunnel_diameter_mm", Bounds(ge=70, le=5000), "of the tunnel"),
    _number("tunnel_temperature_c", _GAS_C, "in the tunnel"),
    _number("tunnel_pressure_hpa", _ABSOLUTE_HPA, "in the tunnel, absolute"),
    _number(
        "water_g",
        _NOT_NEGATIVE,
        "what the train's desiccant gained; overrules h2o_pct for the tunnel",
    ),
    _number("fuel_dry_kg", _POSITIVE, "burnt during the run"),
    _number("heating_value_mj_kg", Bounds(ge=8, le=60), "net, of the dry fuel"),
    _number("fuel_moisture_pct", _SHARE_PCT, "of the moist fuel"),
    _number("charge_density_kg_m3", _POSITIVE, "fuel for each m³ of the burning chamber"),
    _number("surface_change_k", Bounds(ge=-1000, le=1000), "of the stove, from start to end"),
    _number("peak_radiation_kw", _POSITIVE, "of an open fire, after its first refuelling"),
    _number("heat_output_kw", Bounds(gt=0, le=1000), "the mean of the run"),
    Column("output_level", "id", "such as rated, low or misuse"),
    _number("weight_in_mean", _POSITIVE, "for a weighted mean, in any proportion"),
    Column("parallel_to", "id", "the run that another train made at the same time"),
    _number("sampler_flow_cfm", Bounds(gt=0, le=2), "a Condar sampler's mean flow"),
    _number("stack_dilution_factor", Bounds(ge=1), "from Condar's chart; overrules o2_pct"),
    _REMARKS,
)

OVERRIDES = (
    _ITEM,
    _word("step", vocabulary.Action, "what was allowed against a rule"),
    Column("time", "time", "when it was allowed"),
    Column("operator", "text", "who allowed it"),
    Column("reason", "text", "why"),
)


def _needed(column: Column) -> Column:
    return replace(column, required=True)


LOGGED = (
    _id("run", "an id from runs"),
    _word("quantity", vocabulary.LoggedQuantity, "a column of runs", required=True),
    Column("start", "time", "of the time that was looked at", required=True),
    Column("end", "time", "of the time that was looked at", required=True),
    Column("mean", "number", "in the quantity's unit", required=True),
    _needed(_number("coverage_pct", Bounds(ge=0, le=100), "how much of that time has readings")),
    _needed(_number("longest_gap_s", _NOT_NEGATIVE, "the longest time without one")),
    Column("source", "text", "the channel and its file", required=True),
    Column("trace", "text", "the chart's points, between spaces, and `-` for a gap"),
)

CONFIRMATIONS = (
    Column("value", "text", "the doubted value, as its finding quotes it", required=True),
    Column("reason", "text", "why it is right; printed in the report", required=True),
    Column("operator", "text", "who confirmed it"),
    Column("time", "time", "when it was confirmed"),
)

TABLES = {
    "items": ITEMS,
    "runs": RUNS,
    "steps": STEPS,
    "weighings": WEIGHINGS,
    "overrides": OVERRIDES,
    "logged": LOGGED,
    "confirmations": CONFIRMATIONS,
}

# A reading's column ends in one of these units, each given as a power of ten of a milligram.
READING_UNITS = {"mg": 0, "g": 3, "ug": -3}


def columns_unused_by(method: Method) -> set[str]:
    """Return the columns of runs that a method does not use.

    They may still be given, but no form or empty campaign asks for them.
    """
    scope, result = method.scope, method.result
    used = {
        "set_flow_l_min": method.sampling.flow_tolerance_pct,
        "fuelled": method.sampling.after_fuelling_min is not None,
        "charge_density_kg_m3": scope.charge_density_kg_m3,
        "surface_change_k": scope.surface_change_k,
        "peak_radiation_kw": scope.peak_radiation_kw,
        "output_level": result.least_levels or result.unjudged_levels,
        "sampler_flow_cfm": result.sampler,
        "stack_dilution_factor": result.sampler,
    }
    unused = {name for name, is_used in used.items() if not is_used}
    if result.sampler:
        of_a_train = (
            "meter",
            "nozzle",
            "tunnel",
            "volume",
            "velocity",
            "water",
            "ambient",
            "probe",
        )
        unused |= {one.name for one in RUNS if any(word in one.name for word in of_a_train)}
    return unused


def reading_column(name: str) -> Column:
    """Return the column for one balance reading, such as `reading_1_mg`."""
    return _number(name, _NOT_NEGATIVE, "one reading, as the balance showed it")
