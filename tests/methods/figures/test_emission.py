"""Dust by the hour, the fuel and its heat, and the gases beside it."""

import pytest
from GTC import ureal

import dustledger
from dustledger import calc
from support.campaigns import SAMPLED, minutes


@pytest.fixture
def fire(sound):
    """7 mg in 0.6 m³, at 13 % O2 and 7.54 % CO2."""
    campaign = sound("plain", runs=1)
    campaign.run("R1").update(fuel_dry_kg=2, heating_value_mj_kg=18)
    return campaign


def test_each_term_carries_its_own_uncertainty(fire):
    fire.run("R1")["exhaust_volume_stp_m3"] = 24
    # Filter, rinse and reference rinse are each weighed twice.
    emitted = ureal(7, 0.05 * 6**0.5) / ureal(0.6, 0.012) * ureal(24, 0.72)
    by_fuel = emitted / 1000 / ureal(2, 0.04)
    result = fire.result("R1")
    for stem, unit, expected in (
        ("emitted", "mg", emitted),
        ("rate", "g_h", emitted / 500),
        ("factor", "g_kg", by_fuel),
        ("factor", "mg_mj", 1000 * by_fuel / ureal(18, 0.36)),
    ):
        stated = result[f"{stem}_{unit}"], result[f"{stem}_uncertainty_{unit}"]
        assert stated == pytest.approx((expected.x, 2 * expected.u))


def test_the_load_of_long_runs_is_summed(example):
    results = example("zae-long-term").results()
    loads = [
        run["concentration_mg_m3"] * m3 for run, m3 in zip(results["runs"], (310, 352), strict=True)
    ]
    assert results["summary"]["emitted_mg"] == pytest.approx(sum(loads))


@pytest.mark.parametrize(
    ("key", "unit"), [("limit_g_kg", "g/kg"), ("limit_g_h", "g/h"), ("limit_mg_mj", "mg/MJ")]
)
def test_the_limits_unit_leads_and_the_fuels_carbon_gives_it_in_the_hot_gas(fire, key, unit):
    del fire.settings["limit_mg_m3"]
    fire.settings[key] = 1
    found = fire.results()
    assert found["summary"]["conforms"] is None
    assert found["runs"][0]["valid"]
    assert "fuel_analysis.dry_carbon_pct" in found["findings"][0]["message"]
    fire.settings["fuel_analysis"] = {"dry_carbon_pct": 50, "residue_carbon_pct": 0.5}
    g_kg = 7 / 0.6 * 49.5 / (0.536 * 7.54) / 1000
    expected = {"g/kg": g_kg, "g/h": g_kg * 2 / 0.5, "mg/MJ": 1000 * g_kg / 18}[unit]
    found = fire.results()["summary"]
    assert found["unit"] == unit
    assert found["mean"] == pytest.approx(expected)
    assert found["conforms"] == (expected < 1)


def test_a_named_limit_by_the_fuel(example):
    found = example("dilution-tunnel").results()["summary"]
    assert found["unit"] == "g/kg"
    assert found["limit"] == 5
    assert found["conforms"] is True
    assert found["limit_mg_m3"] is None


def test_a_precipitator_gives_no_concentration_under_any_method(example):
    campaign = example("bs-3841")
    campaign.settings["method"] = "plain"
    campaign.run("R1")["volume_stp_m3"] = 1
    assert campaign.result("R1")["concentration_mg_m3"] is None
    assert ("emission-missing", "invalid", "R1") in campaign.findings()


@pytest.mark.parametrize(("thc_as", "atoms"), [("methane", 1), ("propane", 3)])
def test_the_gases_are_those_of_the_calculations(fire, thc_as, atoms):
    fire.run("R1").update(o2_pct=11, co_ppm=800, nox_ppm=60, thc_ppm=40, h2o_pct=10)
    fire.settings |= {"thc_as": thc_as, "reference_o2_pct": 10}
    result, oxygen = fire.result("R1"), {"o2_pct": 11, "reference_o2_pct": 10}
    assert result["co_mg_m3"] == pytest.approx(1100)
    assert result["nox_mg_m3"] == pytest.approx(135.3)
    ogc = calc.ogc_mg_m3(thc_ppm=40, carbon_atoms=atoms, h2o_pct=10, **oxygen)
    assert result["ogc_mg_m3"] == pytest.approx(ogc)
    assert result["ogc_uncertainty_mg_m3"] == pytest.approx(0.15 * ogc)


def test_ogc_takes_its_water_from_the_fuel_by_equations_3_and_4(fire):
    fire.run("R1").update(co_ppm=1000, thc_ppm=100, fuel_moisture_pct=20)
    fire.settings |= {
        "thc_as": "methane",
        "fuel_analysis": {"dry_carbon_pct": 50, "dry_hydrogen_pct": 6},
    }
    # As fired, the fuel has 40 % carbon and 4.8 % hydrogen.
    dry = 40 / (0.536 * (7.54 + 0.1))
    wet = dry + 1.24 * (9 * 4.8 + 20) / 100
    assert fire.result("R1")["ogc_mg_m3"] == pytest.approx(100 * 12 / 22.36 * wet / dry)


def test_hydrocarbons_of_unknown_kind_give_no_figure(fire):
    fire.run("R1")["thc_ppm"] = 40
    (note,) = fire.results()["findings"]
    assert fire.result("R1")["ogc_mg_m3"] is None
    assert note["message"] == "OGC of R1 could not be worked out. Give thc_as."


def test_the_gases_come_from_a_log_too(fire):
    fire.settings["thc_as"] = "propane"
    rows = (f"{SAMPLED + minutes(n)},800,{50 + n % 2 * 20},40" for n in range(-2, 33))
    (fire.write() / "logs").mkdir()
    (fire.folder / "logs/gas.csv").write_text(
        "\n".join(["time,CO [ppm],NOx [ppm],THC [ppm]", *rows])
    )
    found = dustledger.evaluate(fire.folder).runs.iloc[0]
    expected = [1000, 60 * 2.05, 40 * 36 / 21.93]
    assert [found.co_mg_m3, found.nox_mg_m3, found.ogc_mg_m3] == pytest.approx(expected, rel=0.01)
