import math

import pytest

from support.campaigns import minutes

METER = {
    "volume_stp_m3": None,
    "meter_start_m3": 0,
    "meter_end_m3": "0.6",
    "meter_temperature_c": 0,
    "meter_pressure_hpa": "1013.25",
}


def on_r1(code, severity):
    return {(code, severity, "R1")} if severity else set()


def test_a_meter_at_zero_and_zero_degrees_are_values(sound):
    campaign = sound("tfz")
    campaign.run("R1").update(METER)
    assert campaign.findings() == set()
    assert campaign.result("R1")["volume_stp_m3"] == pytest.approx(0.6)


@pytest.mark.parametrize(
    "cells",
    [
        {"meter_start_m3": None},
        {"meter_temperature_c": None},
        {"meter_pressure_hpa": None},
        {"meter_end_m3": 0},
        {"volume_stp_m3": 0},
    ],
)
def test_a_run_without_a_volume_keeps_its_dust_but_has_no_concentration(sound, cells):
    campaign = sound("tfz")
    campaign.run("R1").update(METER | cells)
    assert campaign.findings() == on_r1("volume-missing", "invalid")
    result = campaign.result("R1")
    assert result["dust_mg"] == pytest.approx(15.5)
    assert result["concentration_mg_m3"] is None


@pytest.mark.parametrize(
    ("cells", "code", "severity"),
    [
        ({"leak_before": "fail"}, "leak-failed", "invalid"),
        ({"leak_after": "fail"}, "leak-failed", "invalid"),
        ({"filter_intact": "no"}, "filter-damaged", "invalid"),
        ({"leak_before": None}, "not-recorded", "note"),
        ({"leak_after": None, "filter_intact": None}, None, None),
        ({"nozzle_mm": None}, "not-recorded", "note"),
        ({"tunnel_co2_pct": 1}, "dilution-missing", "invalid"),
    ],
)
def test_what_failed_voids_a_run_and_what_is_absent_is_at_most_a_note(sound, cells, code, severity):
    campaign = sound("zae-long-term")
    campaign.run("R1").update(cells)
    assert campaign.findings() == on_r1(code, severity)


@pytest.mark.parametrize(
    ("method", "severity"),
    [
        ("tfz", "deviation"),
        ("dbfz-tk01b", "invalid"),
        ("dbfz-tk02", "deviation"),
        ("dbfz-tk03", "deviation"),
        ("zae-long-term", "note"),
        ("plain", None),
    ],
)
@pytest.mark.parametrize(
    ("rate_pct", "outside"), [(94.999, True), (95.001, False), (114.999, False), (115.001, True)]
)
def test_the_isokinetic_rate_is_95_to_115_percent(sound, method, severity, rate_pct, outside):
    campaign = sound(method)
    campaign.run("R1")["velocity_m_s"] = 0.6 / (math.pi * 0.005**2 * 1800) / (rate_pct / 100)
    assert campaign.findings() == on_r1("isokinetic-out-of-range", severity if outside else None)


def sample_for(run, duration_min):
    """At the flow that keeps the run isokinetic."""
    run.update(sampling_min=duration_min, nozzle_mm=10 * math.sqrt(30 / duration_min))
    run["start"] = run["end"] - minutes(math.ceil(duration_min))


@pytest.mark.parametrize(
    ("method", "least_min"), [("tfz", 15), ("dbfz-tk01b", 30), ("dbfz-tk02", 15), ("dbfz-tk03", 15)]
)
def test_sampling_has_a_shortest_duration(sound, method, least_min):
    campaign = sound(method)
    sample_for(campaign.run("R1"), least_min)
    assert campaign.findings() == set()
    sample_for(campaign.run("R1"), least_min - 0.1)
    assert campaign.findings() == on_r1("sampling-too-short", "deviation")


@pytest.mark.parametrize(("duration_min", "severity"), [(7200, None), (7201, "deviation")])
def test_zae_covers_120_hours(sound, duration_min, severity):
    campaign = sound("zae-long-term", runs=1)
    sample_for(campaign.run("R1"), duration_min)
    campaign.run("R1").update(start=None, end=None)
    assert campaign.findings() == on_r1("outside-scope", severity)


@pytest.mark.parametrize(("pump_min", "severity"), [(31, None), (31.1, "note")])
def test_a_pump_cannot_run_for_longer_than_its_run(sound, pump_min, severity):
    campaign = sound("plain")
    campaign.run("R1")["sampling_min"] = pump_min
    assert campaign.findings() == on_r1("implausible", severity)


@pytest.mark.parametrize(
    ("method", "cells", "within_c", "off_c"),
    [
        ("dbfz-tk02", {}, 70, 70.1),
        ("dbfz-tk03", {}, 55, 54.9),
        ("zae-long-term", {}, 70, 69.9),
        ("tfz", {}, 185, 185.1),
        ("tfz", {"dilution_ratio": 10}, 55, 55.1),
    ],
)
def test_filtration_more_than_five_kelvin_off_is_a_note(sound, method, cells, within_c, off_c):
    campaign = sound(method, runs=1)
    campaign.run("R1").update(cells, filtration_temperature_c=within_c)
    assert campaign.findings() == set()
    campaign.run("R1")["filtration_temperature_c"] = off_c
    assert campaign.findings() == on_r1("temperature-out-of-range", "note")


@pytest.mark.parametrize(
    ("method", "settings", "outside"),
    [
        ("dbfz-tk02", {"duct_diameter_mm": 349.9}, False),
        ("dbfz-tk02", {"duct_diameter_mm": 350}, True),
        ("tfz", {"duct_diameter_mm": 350}, False),
        ("dbfz-tk01b", {"profile": [{"velocity_m_s": 1.4}, {"velocity_m_s": 4.2}]}, False),
        ("dbfz-tk01b", {"profile": [{"velocity_m_s": 1.39}, {"velocity_m_s": 4.2}]}, True),
        ("dbfz-tk01b", {"profile": [{"velocity_m_s": -0.1}]}, True),
    ],
)
def test_the_duct_must_suit_the_method(sound, method, settings, outside):
    campaign = sound(method, runs=1)
    campaign.settings |= settings
    assert campaign.findings() == on_r1("outside-scope", "deviation" if outside else None)


# The gas has 29.85 g/mol, so 1.332 kg/m³, and makes 5 Pa at 2.740 m/s.
@pytest.mark.parametrize(("velocity_m_s", "severity"), [(2.745, None), (2.735, "deviation")])
def test_the_dynamic_pressure_must_be_over_five_pascal(sound, velocity_m_s, severity):
    campaign = sound("dbfz-tk02")
    campaign.run("R1").update(velocity_m_s=velocity_m_s, nozzle_mm=12.3)
    assert campaign.findings() == on_r1("outside-scope", severity)


@pytest.mark.parametrize(
    ("cells", "severity"),
    [
        ({"duct_temperature_c": 69.9, "nozzle_mm": 11}, None),
        ({"duct_temperature_c": 70, "nozzle_mm": 11}, "deviation"),
    ],
)
def test_tk03_is_for_gas_under_70_degrees(sound, cells, severity):
    campaign = sound("dbfz-tk03", runs=1)
    campaign.run("R1").update(cells)
    assert campaign.findings() == on_r1("outside-scope", severity)


def test_tk03_without_a_dilution_is_out_of_scope_and_has_to_be_confirmed(sound):
    campaign = sound("dbfz-tk03", runs=1)
    campaign.run("R1")["tunnel_co2_pct"] = None
    found = on_r1("outside-scope", "deviation") | on_r1("contradiction", "deviation")
    assert campaign.findings() == found


@pytest.mark.parametrize(
    ("sleeve_mg", "severity"), [("5", None), ("4.99", "note"), ("83", None), ("83.01", "note")]
)
def test_tk01b_is_meant_for_20_to_150_mg_m3(sound, sleeve_mg, severity):
    campaign = sound("dbfz-tk01b", runs=1)
    campaign.weighing("S1", "tare")["readings"] = ["900.00"] * 3
    campaign.set_net("S1", sleeve_mg)
    assert campaign.findings() == on_r1("outside-scope", severity)
