"""A rinse container of 35 g and 2230 kg/m³, tared at 1020 hPa and weighed again at 990 hPa."""

import json

import pytest

import dustledger
from dustledger.metrology.buoyancy import air_density_kg_m3

# Air of 1.2073 and of 1.1716 kg/m³ lifts it by 13.67 and 13.27 mg more than the balance's weights.
AIRS_CHANGE_MG = 0.404
OPTION = """extends = "plain"\nid = "plain"\n[buoyancy]\ndensity_kg_m3 = { rinse = 2230 }\n"""


@pytest.fixture
def campaign(sound):
    campaign = sound("plain", runs=1)
    for row in campaign.weighings:
        pressure_hpa = 1020 if row["stage"] == "tare" else 990
        row.update(temperature_c=20, humidity_pct=50, pressure_hpa=pressure_hpa)
    campaign.set_net("W1", "1.404")
    campaign.set_net("CW1", "0.404")
    return campaign


def results(campaign, option=OPTION):
    (campaign.write() / "method.toml").write_text(option)
    return json.loads(dustledger.evaluate(campaign.folder).to_json())


def nets_mg(found):
    return {item["item"]: item["net_mg"] for item in found["items"]}


def test_air_has_the_density_of_cipm_2007():
    assert air_density_kg_m3(10, 973.2534, 40) == pytest.approx(1.195695, abs=1e-6)


def test_it_takes_off_the_airs_change_and_leaves_other_kinds_alone(campaign):
    campaign.remove("CW1")
    assert campaign.result("R1")["rinse_mg"] == pytest.approx(1 + AIRS_CHANGE_MG)
    assert nets_mg(results(campaign)) == pytest.approx({"F1": 6, "W1": 1}, abs=0.002)


def test_with_a_control_the_airs_change_is_not_taken_off_twice(campaign):
    assert nets_mg(results(campaign)) == pytest.approx({"F1": 6, "W1": 1, "CW1": 0}, abs=0.002)


def test_one_weighing_without_its_climate_leaves_its_whole_kind_uncorrected(campaign):
    del campaign.weighing("CW1", "gross")["pressure_hpa"]
    found = results(campaign)
    assert nets_mg(found) == pytest.approx({"F1": 6, "W1": 1, "CW1": AIRS_CHANGE_MG})
    assert [(f["code"], f["subject"]) for f in found["findings"]] == [
        ("buoyancy-not-corrected", "CW1")
    ]


def test_a_density_in_grams_a_cubic_centimetre_is_refused(campaign):
    with pytest.raises(dustledger.InputError, match=r"buoyancy\.density_kg_m3\.rinse"):
        results(campaign, OPTION.replace("2230", "2.23"))
