"""This module defines the fields of the forms, with their labels, units and choices."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Literal, get_args
from zoneinfo import ZoneInfo

from ..instruments.protocols import PROTOCOLS
from ..labels.stock import STOCKS
from ..language.figures import as_recorded
from ..language.translation import phrase
from ..methods.definition import Method
from ..methods.limits import LIMITS, describe_limit
from ..methods.records import Run
from ..methods.vocabulary import FRACTIONS, UNITS, Medium
from ..readers.text import cell_text
from ..schemas.columns import columns_unused_by

_UNITS = {
    "_mg_m3": "mg/m³",
    "_kg_m3": "kg/m³",
    "_m3_h": "m³/h",
    "_mg_mj": "mg/MJ",
    "_g_kg": "g/kg",
    "_g_h": "g/h",
    "_kw": "kW",
    "_cfm": "cfm",
    "_m_s": "m/s",
    "_m3": "m³",
    "_pct": "%",
    "_ppm": "ppm",
    "_l_min": "l/min",
    "_mj_kg": "MJ/kg",
    "_kg": "kg",
    "_g": "g",
    "_hpa": "hPa",
    "_min": "min",
    "_mm": "mm",
    "_mg": "mg",
    "_c": "°C",
    "_k": "K",
    "_h": "h",
}


@dataclass(frozen=True)
class Field:
    """A field is one input of a form. Its texts are English, and are translated on the page."""

    name: str
    label: str
    kind: Literal["text", "lines", "time", "tick", "password", "date"] = "text"
    # These are labels by value. One with no translation, such as a protocol, is shown as it is.
    choices: Mapping[str, str] | None = None
    # The names of this kind of equipment are offered as suggestions.
    suggests: str | None = None

    @property
    def unit(self) -> str:
        """Return the unit that the field's name implies, or an empty string."""
        if self.name.startswith("density_kg_m3."):
            return "kg/m³"
        return next((unit for end, unit in _UNITS.items() if self.name.endswith(end)), "")

    def text_in(self, record: object, zone: ZoneInfo) -> str:
        """Return this field's value in a record, as the text that the form shows."""
        if isinstance(record, dict) and self.name in record:
            return cell_text(record[self.name], zone)
        value = record
        for part in self.name.split("."):
            value = value.get(part) if isinstance(value, dict) else getattr(value, part, None)
        if isinstance(value, datetime):
            text = cell_text(value, zone)
            # A time needs its UTC offset only in the hour that repeats when summer time ends.
            local = value.astimezone(zone)
            return (
                text
                if local.utcoffset() != local.replace(fold=1 - local.fold).utcoffset()
                else text[:-6]
            )
        return as_recorded(value) if isinstance(value, Decimal) else cell_text(value, zone)


class _LegalLimits(Mapping[str, str]):
    """These choices are worded on each request, since their figures follow its language."""

    def __getitem__(self, name: str) -> str:
        return name and describe_limit(name)

    def __iter__(self) -> Iterator[str]:
        return iter(("", *LIMITS))

    def __len__(self) -> int:
        return 1 + len(LIMITS)


def _choices(values: Iterable[str]) -> dict[str, str]:
    return {word: word for word in values}


def _stocks(wanted: Callable[[int], bool]) -> dict[str, str]:
    return _choices(name for name, stock in STOCKS.items() if wanted(stock.per_page))


_OUTCOME = {"": "", "pass": phrase("passed"), "fail": phrase("failed")}
LANGUAGES = {"en": "English", "de": "Deutsch"}
ALL_STOCKS = _choices(STOCKS)

RUN = {
    phrase("Sampling"): [
        Field("start", "Start", "time"),
        Field("end", "End", "time"),
        Field("sampling_min", "Pump time, if it paused"),
        Field("nozzle_number", "Nozzle, from the equipment", suggests="nozzle"),
        Field("nozzle_mm", "Nozzle"),
        Field("filtration_temperature_c", "Filtration temperature"),
        Field("leak_before", "Leak test before", choices=_OUTCOME),
        Field("leak_after", "Leak test after", choices=_OUTCOME),
        Field(
            "filter_intact",
            "Filter intact",
            choices={"": "", "yes": phrase("yes"), "no": phrase("no")},
        ),
        Field("set_flow_l_min", "Flow set at an impactor"),
        Field("probe_uses", "Uses of the probe since its rinse"),
        Field("parallel_to", "Parallel to run"),
    ],
    phrase("Volume"): [
        Field("gas_meter", "Gas meter", suggests="meter"),
        Field("meter_start_m3", "Meter before"),
        Field("meter_end_m3", "Meter after"),
        Field("meter_temperature_c", "Temperature in the meter"),
        Field("meter_pressure_hpa", "Absolute pressure in the meter"),
        Field("meter_factor", "Meter factor"),
        Field("volume_stp_m3", "Dry standard volume, instead of meter readings"),
    ],
    phrase("Gas at the sampling site"): [
        Field("o2_pct", "O₂, dry and undiluted"),
        Field("co2_pct", "CO₂, dry and undiluted"),
        Field("co_ppm", "CO, dry and undiluted"),
        Field("nox_ppm", "NOx, dry and undiluted"),
        Field("thc_ppm", "Hydrocarbons, wet and undiluted"),
        Field("h2o_pct", "Water vapour"),
        Field("duct_temperature_c", "Temperature"),
        Field("duct_pressure_hpa", "Absolute pressure"),
        Field("velocity_m_s", "Velocity"),
        Field("barometer_hpa", "Barometer"),
        Field("exhaust_volume_stp_m3", "All flue gas of the run"),
    ],
    phrase("Dilution"): [
        Field("tunnel_co2_pct", "CO₂ of the diluted gas"),
        Field("ambient_co2_pct", "CO₂ of the dilution air"),
        Field("dilution_ratio", "Dilution ratio, instead of CO₂"),
        Field("tunnel_velocity_m_s", "Velocity in the tunnel"),
        Field("tunnel_diameter_mm", "Diameter of the tunnel"),
        Field("tunnel_temperature_c", "Temperature in the tunnel"),
        Field("tunnel_pressure_hpa", "Absolute pressure in the tunnel"),
        Field("water_g", "Water caught"),
    ],
    phrase("The fire"): [
        Field("fuelled", "Time of fuelling", "time"),
        Field("fuel_dry_kg", "Dry fuel"),
        Field("heating_value_mj_kg", "Heating value"),
        Field("fuel_moisture_pct", "Moisture of the fuel"),
        Field("heat_output_kw", "Heat output"),
        Field("output_level", "Level of output, such as rated"),
        Field("weight_in_mean", "Weight in the mean"),
        Field("charge_density_kg_m3", "Density of the charge"),
        Field("surface_change_k", "Change of the surface temperature"),
        Field("peak_radiation_kw", "Second peak of radiation"),
    ],
    phrase("Condar sampler"): [
        Field("sampler_flow_cfm", "Mean flow"),
        Field("stack_dilution_factor", "Stack dilution factor"),
    ],
    phrase("Remarks"): [Field("remarks", "Printed in the report", "lines")],
}

RUN_BY_NAME = {field.name: field for section in RUN.values() for field in section}


def run_sections(method: Method, run: Run | None) -> dict[str, list[Field]]:
    """Return a run's form: the fields that the method uses, and any others that have a value."""
    unused = {name for name in columns_unused_by(method) if getattr(run, name, None) is None}
    sections = {title: [f for f in RUN[title] if f.name not in unused] for title in RUN}
    return {title: section for title, section in sections.items() if section}


_DECISION_RULES = {
    "simple": phrase("The result is within the limit"),
    "guard-band": phrase("Result plus uncertainty is within the limit"),
    "subtract-uncertainty": phrase("Result less uncertainty is within the limit"),
    "bimschv-1": phrase("1. BImSchV: the rounded result less uncertainty"),
    "each-run-plus-uncertainty": phrase("44. BImSchV: each run plus uncertainty"),
}
LIMIT = [
    *(Field(f"limit_{measure}", phrase("Limit")) for measure in UNITS),
    Field(
        "limit_of",
        "The limit applies to",
        choices={"": phrase("all dust"), **{str(k): v for k, v in FRACTIONS.items()}},
    ),
    Field("reference_o2_pct", "Reference oxygen"),
    Field("decision_rule", "Decision rule", "lines", _DECISION_RULES),
]
NAMED_LIMIT = Field("named_limit", "Or a legal limit", "lines", _LegalLimits())
MEDIA = Field(
    "media",
    "Sampled on",
    choices={
        "": phrase("as in the method"),
        "filter": phrase("filter"),
        "sleeve+filter": phrase("sleeve and filter"),
        "paper+filter": phrase("paper filter and filter"),
    },
)
BUOYANCY = [
    Field("density_kg_m3.filter", "Filters"),
    Field("density_kg_m3.sleeve", "Sleeves"),
    Field("density_kg_m3.rinse", "Rinse containers"),
]
ORDER = [Field("client", "Client"), Field("plant", "Plant"), Field("responsible", "Responsible")]
PLAN = {
    phrase("Plan"): [
        Field("runs", "Runs planned"),
        Field("days", "Days of sampling"),
        Field("start", "The first run begins", "time"),
        Field("sampling_min", "Duration of a run, if not the default"),
        MEDIA,
    ],
    phrase("Gas at the sampling site"): [
        Field("duct_diameter_mm", "Duct diameter"),
        Field("velocity_m_s", "Velocity"),
        Field("duct_temperature_c", "Temperature"),
        Field("duct_pressure_hpa", "Absolute pressure"),
        Field("h2o_pct", "Water vapour"),
        Field("o2_pct", "O₂, dry and undiluted"),
        Field("dilution_ratio", "Dilution ratio"),
    ],
    phrase("Limit"): [
        *(field for field in LIMIT if field.name != "decision_rule"),
        NAMED_LIMIT,
        Field("expected_mg_m3", "Expected result, if not the limit"),
    ],
    phrase("Equipment"): [
        Field("uncertainty.weighing_mg", "Weighing uncertainty"),
        Field("nozzles", "Nozzles in mm, as 6/8/10"),
        Field("least_flow_m3_h", "The pump’s minimum flow"),
        Field("most_flow_m3_h", "The pump’s maximum flow"),
        Field("set_flow_l_min", "Flow set at an impactor"),
        Field("points", "Points on an axis"),
        Field("axes", "Axes"),
        Field("probe_radius_mm", "Radius of the probe"),
        Field("ruler_out_mm", "Ruler reading with the probe drawn out"),
    ],
}
CAMPAIGN = {
    phrase("Order"): [
        *ORDER,
        Field("sampled_by", "Sampled by"),
        Field("received", "Samples received"),
        Field("client_address", "Client’s address", "lines"),
        Field("plant_address", "Plant’s address", "lines"),
        Field("purpose", "Purpose", "lines"),
        Field("language", "Language of report and labels", choices=LANGUAGES),
        Field("timezone", "Time zone"),
    ],
    phrase("Limit"): [*LIMIT, Field("limit_source", "Source of the limit")],
    phrase("Reference for field blanks, if there is no limit"): [
        Field(f"reference_value_{measure}", phrase("Reference value")) for measure in UNITS
    ],
    phrase("Plant and sampling site"): [
        Field("fuel", "Fuel"),
        Field("site", "Sampling site"),
        Field("duct_diameter_mm", "Duct diameter"),
        Field("measuring_points", "Measuring points"),
        Field("operating_conditions", "Operating conditions", "lines"),
        Field("flow_conditions", "Flow conditions", "lines"),
        Field("sampling_plan", "Sampling plan", "lines"),
    ],
    phrase("Stove and fuel"): [
        Field("grade", "Grade, for NS 3058"),
        Field("fuel_analysis.dry_carbon_pct", "Carbon of the dry fuel"),
        Field("fuel_analysis.dry_hydrogen_pct", "Hydrogen of the dry fuel"),
        Field("fuel_analysis.residue_carbon_pct", "Carbon left in the residue"),
        Field(
            "thc_as",
            "Hydrocarbons are measured as",
            choices={"": "", "methane": phrase("methane"), "propane": phrase("propane")},
        ),
    ],
    phrase("Equipment"): [
        Field("equipment.sampling_train", "Sampling train"),
        Field("equipment.filter_type", "Filter type"),
        Field("equipment.sleeve_type", "Sleeve type"),
        Field("equipment.meter_calibration", "Meter calibration"),
        Field("equipment.velocity_measurement", "Velocity measurement"),
    ],
    phrase("The lab’s own standard uncertainties"): [
        Field("uncertainty.weighing_mg", "Weighing"),
        Field("uncertainty.volume_pct", "Volume"),
        Field("uncertainty.pressure_hpa", "Pressure"),
        Field("uncertainty.temperature_k", "Temperature"),
        Field("uncertainty.o2_pct", "O₂, dry and undiluted"),
        Field("uncertainty.co2_pct", "CO₂, dry and undiluted"),
        Field("uncertainty.tunnel_co2_pct", "CO₂ of the diluted gas"),
        Field("uncertainty.dilution_pct", "Dilution ratio"),
        Field("uncertainty.precipitator_mg", "Weighing of a precipitator"),
        Field("uncertainty.exhaust_pct", "Total gas volume"),
        Field("uncertainty.fuel_pct", "Dry fuel"),
        Field("uncertainty.heating_value_pct", "Heating value"),
        Field("uncertainty.analyser_pct", "CO and NOx analysers"),
        Field("uncertainty.ogc_pct", "OGC, overall"),
    ],
    phrase("Of these, the part that varies from run to run"): [
        Field("random_uncertainty.volume_pct", "Volume"),
        Field("random_uncertainty.o2_pct", "O₂, dry and undiluted"),
        Field("random_uncertainty.dilution_pct", "Dilution ratio"),
        Field("random_uncertainty.exhaust_pct", "Total gas volume"),
        Field("random_uncertainty.fuel_pct", "Dry fuel"),
    ],
    phrase("Remarks"): [
        Field("client_data", "Data from the client", "lines"),
        Field("external_results", "Results from external providers", "lines"),
        Field("remarks", "Printed in the report", "lines"),
    ],
}

ROLE = Field(
    "role",
    "Role",
    choices={
        "sample": phrase("sample"),
        "control": phrase("control"),
        "blank": phrase("field blank"),
        "pile": phrase("pile"),
    },
)
_ANY_ITEM = [
    Field("runs", "Runs, such as R1+R2"),
    Field("lot", "Lot", suggests="lot"),
    Field("holder", "Holder or dish"),
    Field("sheets", "Number of filters weighed together"),
]
NEW_ITEM = [
    Field("item", "Id"),
    Field("kind", "Kind", choices=_choices(get_args(Medium))),
    ROLE,
    *_ANY_ITEM,
]
ITEM = [*_ANY_ITEM, Field("soot_number", "Soot number"), Field("remarks", "Remark for the report")]

_MANUAL_PROTOCOLS = {
    "hand": phrase("none: the display is copied by hand"),
    "keyboard": phrase("it types like a keyboard"),
}
EQUIPMENT = {
    field.name: field
    for field in (
        Field("name", "Name"),
        Field("temperature_c", "Set temperature"),
        Field("rows", "Rows"),
        Field("columns", "Columns"),
        Field("protocol", "Protocol", choices={"": "", **_choices(PROTOCOLS), **_MANUAL_PROTOCOLS}),
        Field("readability_mg", "Readability"),
        Field("repeatability_mg", "Repeatability"),
        Field("port", "Port, such as COM3 or socket://HOST:PORT"),
        Field("baud", "Baud rate, if not the default"),
        Field("framing", "Framing, such as 8N1"),
        Field("rtscts", "Hardware handshake", "tick"),
        Field("listen", "Send nothing; wait for the print key", "tick"),
        Field("unit", "Default unit of typed values", choices=_choices(("mg", "g"))),
        Field("description", "Make and model"),
        Field("mass_mg", "Conventional mass"),
        Field("tolerance_mg", "Tolerance for a balance check"),
        Field("meter_factor", "Meter factor"),
        Field("nozzle_mm", "Inner diameter"),
        Field("bake_temperature_c", "Baked at"),
        Field("bake_h", "Baked for"),
        Field("organic_carbon", "Check for organic carbon", choices=_OUTCOME),
        Field("retired", "No longer in use", "tick"),
    )
}

SETTINGS = {
    phrase("Laboratory"): [
        Field("name", "Name"),
        Field("timezone", "Time zone"),
        Field("language", "Language", choices=LANGUAGES),
        Field("idle_min", "Lock a page that is idle for"),
        Field("keep_days", "Days to keep a frozen item"),
        Field("address", "Address", "lines"),
    ],
    phrase("Quality"): [
        Field("qa_time", "The QA jobs run at"),
        Field("forgotten_days", "Days until an item counts as forgotten"),
        Field("freezer_max_c", "Freezers, at most"),
        Field("room_min_c", "Weighing room, at least"),
        Field("room_max_c", "Weighing room, at most"),
        Field("room_min_humidity_pct", "Humidity, at least"),
        Field("room_max_humidity_pct", "Humidity, at most"),
        Field("watched_folder", "Folder that is watched for logs"),
        Field("backup_folder", "Folder for the nightly backup"),
        Field("backups_kept", "Backups to keep"),
        Field("one_person", "Release reports without a second person", "tick"),
    ],
    phrase("Label sheets"): [
        Field("sheet", "Label stock", choices={"": "", **ALL_STOCKS}),
        Field("offset_right_mm", "Print offset to the right"),
        Field("offset_down_mm", "Print offset down"),
    ],
    phrase("Label printer (ZPL)"): [
        Field("printer", "Address, as HOST:PORT"),
        Field("roll", "Label stock", choices={"": "", **_stocks(lambda per_page: per_page == 1)}),
        Field("printer_dpi", "Dots per inch", choices=_choices(("203", "300"))),
    ],
}
