"""The quantities that are checked for slips, each with the wrong units that people give it in."""

from collections.abc import Callable
from typing import NamedTuple

from ...language.translation import phrase

# A slip in words, and the function that undoes it.
_Slip = tuple[str, Callable[[float], float]]


class Quantity(NamedTuple):
    label: str
    unit: str = ""
    slips: tuple[_Slip, ...] = ()
    # What is named where undoing no slip makes the value usual.
    other_cause: str = phrase("a wrong digit")


_OF_TEMPERATURE: tuple[_Slip, ...] = ((phrase("°F given as °C"), lambda f: (f - 32) / 1.8),)
_OF_PRESSURE: tuple[_Slip, ...] = ((phrase("mmHg given as hPa"), lambda mmhg: mmhg * 1.333224),)
_OF_VOLUME: tuple[_Slip, ...] = (
    (phrase("litres given as m³"), lambda litres: litres / 1000),
    (phrase("cubic feet given as m³"), lambda ft3: ft3 / 35.3147),
)
_OF_MASS: tuple[_Slip, ...] = (
    (phrase("masses in g under a heading for mg"), lambda g: g * 1000),
    (phrase("masses in a unit 1,000 times smaller than the heading’s"), lambda ug: ug / 1000),
)
_OF_PERCENTAGE: tuple[_Slip, ...] = ((phrase("a fraction given as per cent"), lambda f: f * 100),)
_OF_FACTOR: tuple[_Slip, ...] = ((phrase("per cent given as a factor"), lambda pct: pct / 100),)
_OF_LIMIT: tuple[_Slip, ...] = (
    (phrase("g/m³ given as mg/m³"), lambda g: g * 1000),
    (phrase("µg/m³ given as mg/m³"), lambda ug: ug / 1000),
)
_OF_FUEL: tuple[_Slip, ...] = ((phrase("pounds given as kg"), lambda lb: lb * 0.453592),)
_METER_OR_TIME = phrase("a wrong digit in a meter reading or a time")
_IN_A_WEIGHING = phrase("a wrong digit in a weighing")
_IN_MASS_OR_GAS = phrase("a wrong digit in a weighing, a volume or a dilution")
_RESULT = phrase("The result")

QUANTITIES = {
    "meter_temperature_c": Quantity(phrase("The meter temperature"), "°C", _OF_TEMPERATURE),
    "duct_temperature_c": Quantity(phrase("The duct temperature"), "°C", _OF_TEMPERATURE),
    "tunnel_temperature_c": Quantity(phrase("The tunnel temperature"), "°C", _OF_TEMPERATURE),
    "meter_pressure_hpa": Quantity(phrase("The meter pressure"), "hPa", _OF_PRESSURE),
    "duct_pressure_hpa": Quantity(phrase("The duct pressure"), "hPa", _OF_PRESSURE),
    "tunnel_pressure_hpa": Quantity(phrase("The tunnel pressure"), "hPa", _OF_PRESSURE),
    "barometer_hpa": Quantity(phrase("The barometer reading"), "hPa", _OF_PRESSURE),
    "meter_factor": Quantity(phrase("The meter factor"), "", _OF_FACTOR),
    "volume_stp_m3": Quantity(phrase("The sampled volume"), "m³", _OF_VOLUME),
    "flow_m3_h": Quantity(phrase("The sampling flow"), "m³/h", _OF_VOLUME, _METER_OR_TIME),
    "sampler_flow_cfm": Quantity(phrase("The sampling flow"), "cfm"),
    "o2_pct": Quantity(phrase("The O₂ content"), "%"),
    "o2_and_co2_pct": Quantity(
        phrase("The sum of O₂ and CO₂"), "%", (), phrase("a wrong digit, or wet or diluted gas")
    ),
    "ambient_co2_pct": Quantity(phrase("The ambient CO₂"), "%"),
    "h2o_pct": Quantity(phrase("The water content"), "%"),
    "dilution_ratio": Quantity(
        phrase("The dilution ratio"), "", (), phrase("a wrong digit in it or in a CO₂ content")
    ),
    "weight_in_mean": Quantity(phrase("The weight in the mean")),
    "stack_dilution_factor": Quantity(phrase("The stack dilution factor")),
    "tunnel_velocity_m_s": Quantity(phrase("The tunnel velocity"), "m/s"),
    "tunnel_diameter_mm": Quantity(phrase("The tunnel diameter"), "mm"),
    "fuel_dry_kg": Quantity(phrase("The dry fuel"), "kg", _OF_FUEL),
    "heating_value_mj_kg": Quantity(phrase("The heating value"), "MJ/kg"),
    "tare_mg": Quantity(phrase("The tare"), "mg", _OF_MASS),
    "last_digit_mg": Quantity(phrase("The last digit in the readings"), "mg", _OF_MASS),
    "net_mg": Quantity(phrase("The net mass"), "mg", (), _IN_A_WEIGHING),
    "media_mg": Quantity(phrase("The dust on the media"), "mg", (), _IN_MASS_OR_GAS),
    "drying_mg": Quantity(phrase("The change in drying"), "mg", (), _IN_A_WEIGHING),
    "result_mg_m3": Quantity(_RESULT, "mg/m³", (), _IN_MASS_OR_GAS),
    "result_g_kg": Quantity(_RESULT, "g/kg", (), _IN_MASS_OR_GAS),
    "limit_mg_m3": Quantity(phrase("The limit"), "mg/m³", _OF_LIMIT),
    "reference_o2_pct": Quantity(phrase("The reference O₂"), "%"),
    **{
        f"uncertainty.{key}": Quantity(label, unit, slips)
        for key, label, unit, slips in (
            ("weighing_mg", phrase("The uncertainty of a weighing"), "mg", _OF_MASS),
            ("volume_pct", phrase("The uncertainty of the volume"), "%", _OF_PERCENTAGE),
            ("o2_pct", phrase("The uncertainty of O₂"), "%", _OF_PERCENTAGE),
            ("co2_pct", phrase("The uncertainty of CO₂"), "%", _OF_PERCENTAGE),
            ("dilution_pct", phrase("The uncertainty of the dilution"), "%", _OF_PERCENTAGE),
            ("exhaust_pct", phrase("The uncertainty of all gas"), "%", _OF_PERCENTAGE),
            ("fuel_pct", phrase("The uncertainty of the fuel"), "%", _OF_PERCENTAGE),
            ("heating_value_pct", phrase("The uncertainty of the heat"), "%", _OF_PERCENTAGE),
            ("analyser_pct", phrase("The uncertainty of the analysers"), "%", _OF_PERCENTAGE),
            ("ogc_pct", phrase("The uncertainty of OGC"), "%", _OF_PERCENTAGE),
        )
    },
}
