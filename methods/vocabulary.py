"""The lab's fixed words."""

from typing import Literal, get_args

from ..language.translation import phrase

Medium = Literal["filter", "sleeve", "rinse", "probe"]
Kind = Literal[Medium, "piece"]
Role = Literal["sample", "control", "blank"]
Treatment = Literal["bake", "desiccate", "acclimatise", "dry", "evaporate", "cut", "freeze"]
Stage = Literal["tare", "fresh", "gross"]
Action = Literal[Treatment, Stage, "sample"]
Lifecycle = Literal["preparation", "cutting", "recovery", "rinse"]
# How a reading came in: over the balance's interface, typed by the balance, or typed by a person.
Source = Literal["interface", "keyboard", "hand"]
Outcome = Literal["pass", "fail"]
Severity = Literal["invalid", "deviation", "note"]

STAGES: tuple[Stage, ...] = get_args(Stage)
SEVERITIES: tuple[Severity, ...] = get_args(Severity)
MEDIA: tuple[Kind, ...] = ("filter", "sleeve", "probe")
OVEN_STEPS: tuple[Treatment, ...] = ("bake", "dry", "evaporate")

# The columns of a run that a flue-gas log can fill.
LoggedQuantity = Literal["o2_pct", "co2_pct", "co_ppm", "duct_temperature_c", "velocity_m_s"]

Fraction = Literal["pm10", "pm25"]
FRACTIONS: dict[Fraction, str] = {"pm10": phrase("PM10"), "pm25": phrase("PM2.5")}
