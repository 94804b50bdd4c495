"""The decision rules of the 1. and the 44. BImSchV."""

from decimal import Decimal

import pytest

from dustledger.metrology.conformity import conforms


@pytest.mark.parametrize(
    ("result", "u", "limit", "is_met"),
    [
        (22.4, 2.2, 20, True),
        (22.5, 2.9, 20, False),
        (0.1 + 0.2 + 22.2, 2.9, 20, False),
        (22.49, 2, 20, True),
        (21.6, 1.9, 20, False),
        (104.4, 4, 100, True),
        (104.6, 4.9, 100, False),
        (27.44, 2.4, 25, True),
        (27.45, 2.4, 25, False),
    ],
)
def test_bimschv_1_rounds_half_up_before_it_takes_u_off(result, u, limit, is_met):
    assert conforms(result, u, limit, "bimschv-1") is is_met


def at(sound, rule, volume_pct, *results_mg_m3):
    campaign = sound("plain", runs=len(results_mg_m3))
    campaign.remove("W1", "CW1")
    for number, mg_m3 in enumerate(results_mg_m3, 1):
        campaign.set_net(f"F{number}", Decimal(mg_m3) * Decimal("0.6"))
    uncertainty = {"weighing_mg": 0, "o2_pct": 0, "volume_pct": volume_pct}
    campaign.settings |= {"decision_rule": rule, "uncertainty": uncertainty}
    return campaign


@pytest.mark.parametrize(("rule", "is_met"), [("bimschv-1", True), ("subtract-uncertainty", False)])
def test_22_4_with_a_u_of_2_2_meets_20_only_by_the_ordinance(sound, rule, is_met):
    summary = at(sound, rule, 4.91, "22.4").results()["summary"]
    assert round(summary["expanded_uncertainty"], 1) == 2.2
    assert summary["conforms"] == is_met


@pytest.mark.parametrize(("highest", "is_met"), [("16", True), ("16.01", False)])
def test_each_run_plus_its_u_has_to_be_within_the_limit(sound, highest, is_met):
    campaign = at(sound, "each-run-plus-uncertainty", 12.5, "12", highest, "13")
    campaign.confirmations = [{"value": "uncertainty.volume_pct 12.5", "reason": "an old meter"}]
    results = campaign.results()
    assert [run["conforms"] for run in results["runs"]] == [True, is_met, True]
    summary = results["summary"]
    assert summary["conforms"] == is_met
    assert summary["highest_run"] == "R2"
    assert summary["highest_expanded_uncertainty"] == pytest.approx(float(highest) / 4)


def test_an_invalid_run_is_not_the_highest(sound):
    campaign = at(sound, "each-run-plus-uncertainty", 2, "15", "21")
    campaign.run("R2")["leak_after"] = "fail"
    summary = campaign.results()["summary"]
    assert summary["conforms"] is True
    assert summary["highest_run"] == "R1"
