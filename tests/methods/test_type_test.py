"""The Austrian and German type test, and limits by name."""

import pytest

import dustledger
from dustledger.lab.bench import registering
from support.campaigns import SAMPLED, minutes


@pytest.mark.parametrize(
    ("cells", "codes"),
    [
        ({"volume_stp_m3": "0.2835", "fuelled": SAMPLED - minutes(4)}, []),
        ({"volume_stp_m3": "0.2564"}, ["outside-scope"]),
        ({"fuelled": SAMPLED - minutes(5)}, ["outside-scope"]),
        ({"end": SAMPLED + minutes(29)}, ["sampling-too-short"]),
    ],
)
def test_270_litres_in_30_minutes_from_3_minutes_after_fuelling(sound, cells, codes):
    campaign = sound("plain", runs=1)
    campaign.settings["method"] = "cen-ts-15883-at-de"
    campaign.run("R1").update({"volume_stp_m3": "0.27", "fuelled": SAMPLED - minutes(3)} | cells)
    assert [code for code, severity, _ in campaign.findings() if severity != "note"] == codes


def test_a_named_limit_brings_its_oxygen_and_is_refused_beside_another(sound):
    campaign = sound("plain")
    campaign.settings["named_limit"] = "ecodesign-automatic-boiler"
    with pytest.raises(dustledger.InputError, match="no limit_mg_m3 beside the named_limit"):
        campaign.results()
    del campaign.settings["limit_mg_m3"], campaign.settings["reference_o2_pct"]
    summary = campaign.results()["summary"]
    assert summary["limit_mg_m3"] == 40
    assert summary["reference_o2_pct"] == 10
    campaign.settings["named_limit"] = "lenient"
    with pytest.raises(dustledger.InputError, match="bimschv-boiler"):
        campaign.results()


def test_a_campaign_at_the_bench_keeps_the_figures_of_its_named_limit(room):
    form = {"named_limit": "bimschv-room-heater", "limit_mg_m3": ""}
    with room.transaction() as work:
        campaign = registering.register_campaign(work, "C", "plain", form, 1, 1).records.campaign
    assert campaign.limit_mg_m3 == 40
    assert campaign.model_extra == {}
    assert "Anlage 4" in campaign.limit_source
