"""This module lists the fixed terms of the records, such as kinds of item, steps and units."""

from typing import Literal, get_args

from ..language.translation import phrase

Medium = Literal["filter", "sleeve", "rinse", "probe", "paper", "precipitator"]
Kind = Literal[Medium, "piece"]
# A pile is the samples of its runs weighed once more, all together, as a check on their sum.
Role = Literal["sample", "control", "blank", "pile"]
Treatment = Literal["bake", "desiccate", "acclimatise", "dry", "evaporate", "cut", "freeze"]
Stage = Literal["tare", "fresh", "gross"]
Action = Literal[Treatment, Stage, "sample"]
Lifecycle = Literal["preparation", "cutting", "recovery", "rinse"]
# A reading comes over the balance's interface, is typed by the balance, or is typed by a person.
ReadingSource = Literal["interface", "keyboard", "hand"]
Outcome = Literal["pass", "fail"]
Severity = Literal["invalid", "deviation", "note"]

STAGES: tuple[Stage, ...] = get_args(Stage)
SEVERITIES: tuple[Severity, ...] = get_args(Severity)
MEDIA: tuple[Kind, ...] = ("filter", "sleeve", "probe", "paper", "precipitator")
OVEN_STEPS: tuple[Treatment, ...] = ("bake", "dry", "evaporate")
# Forms and the report show a column's words by these labels.
WORD_LABELS = {
    "pass": phrase("passed"),
    "fail": phrase("failed"),
    "yes": phrase("yes"),
    "no": phrase("no"),
}

# A flue-gas log can fill these columns of a run.
LoggedQuantity = Literal[
    "o2_pct", "co2_pct", "co_ppm", "nox_ppm", "thc_ppm", "duct_temperature_c", "velocity_m_s"
]

Fraction = Literal["pm10", "pm25"]
FRACTIONS: dict[Fraction, str] = {"pm10": phrase("PM10"), "pm25": phrase("PM2.5")}

# A measure is the unit in which a result or a limit is stated.
Measure = Literal["mg_m3", "g_h", "g_kg", "mg_mj"]
UNITS: dict[Measure, str] = {"mg_m3": "mg/m³", "g_h": "g/h", "g_kg": "g/kg", "mg_mj": "mg/MJ"}

Gas = Literal["co", "nox", "ogc"]
GASES: dict[Gas, str] = {"co": "CO", "nox": phrase("NOx as NO₂"), "ogc": "OGC"}
