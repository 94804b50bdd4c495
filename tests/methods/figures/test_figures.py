import json
import random

import GTC
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dustledger
from support.campaigns import METHODS
from support.expected import WORKED_EXAMPLES, mismatches, worked_example


@pytest.mark.parametrize("name", WORKED_EXAMPLES)
def test_the_worked_examples_give_their_right_answers(name):
    folder = worked_example(name)
    assert mismatches(json.loads(dustledger.evaluate(folder).to_json()), folder) == []


def test_controls_correct_the_items_of_their_kind_whose_first_run_they_cover(sound):
    campaign = sound("dbfz-tk01b")
    for control, change_mg in (("CF1", "0.10"), ("CF2", "0.20"), ("CF3", "-0.45"), ("CW1", "0.3")):
        campaign.set_net(control, change_mg)
    campaign.item("CF3")["runs"] = campaign.item("CW1")["runs"] = "R2"
    nets = {item["item"]: item["net_mg"] for item in campaign.results()["items"]}
    assert [nets[item] for item in ("F1", "F2", "S1", "W1")] == pytest.approx([5.85, 6.05, 9, 1])


def test_a_cut_filter_is_weighed_through_its_rest(sound):
    items = {item["item"]: item for item in sound("dbfz-tk03").results()["items"]}
    assert items["F1"]["gross_mg"] == pytest.approx(1500)
    assert items["F1"]["net_mg"] == pytest.approx(6)
    assert [items[piece]["net_mg"] for piece in ("P11", "P12", "P13")] == pytest.approx(
        [0.5, 0.5, 5]
    )


def test_each_figure_of_a_run_follows_from_its_formula(sound):
    campaign = sound("plain", runs=1)
    campaign.settings["standard"] = {"temperature_c": 20, "pressure_hpa": 1000}
    campaign.run("R1").update(
        volume_stp_m3=None,
        meter_start_m3=10,
        meter_end_m3=12,
        meter_factor=0.5,
        meter_temperature_c=20,
        meter_pressure_hpa=500,
        dilution_ratio=4,
        o2_pct=17,
        duct_temperature_c=313.15,
        duct_pressure_hpa=1000,
        h2o_pct=20,
        exhaust_volume_stp_m3=100,
    )
    expected = {
        "volume_stp_m3": 0.5,
        "dust_mg": 7,
        "concentration_mg_m3": 56,
        "concentration_ref_mg_m3": 112,
        "concentration_actual_mg_m3": 5.6,
        "emitted_mg": 5600,
    }
    result = campaign.result("R1")
    assert {name: result[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("loads", "shares"),
    [(("3", "1"), [0.75, 0.25]), (("2", "-0.1"), [1, 0]), (("0", "-0.1"), [0.2, 0.8])],
)
def test_a_rinse_is_shared_by_load_and_failing_that_by_volume(sound, loads, shares):
    campaign = sound("plain")
    campaign.run("R2")["volume_stp_m3"] = "2.4"
    for item, load_mg in zip(("F1", "F2"), loads, strict=True):
        campaign.set_net(item, load_mg)
    assert [run["rinse_mg"] for run in campaign.results()["runs"]] == pytest.approx(shares)


masses = st.decimals(min_value=-3, max_value=50, places=2)


@given(
    loads=st.lists(st.tuples(masses, st.sampled_from([None, "0.3", "2"])), min_size=1, max_size=5),
    rinse_mg=masses,
)
def test_rinse_shares_add_up(sound, loads, rinse_mg):
    campaign = sound("plain", runs=len(loads))
    campaign.set_net("W1", rinse_mg)
    for number, (load_mg, volume_m3) in enumerate(loads, 1):
        campaign.set_net(f"F{number}", load_mg)
        campaign.run(f"R{number}")["volume_stp_m3"] = volume_m3
    shares = [run["rinse_mg"] for run in campaign.results()["runs"]]
    assert sum(shares) == pytest.approx(float(rinse_mg), abs=1e-9)
    assert all(share * float(rinse_mg) >= 0 for share in shares)


@pytest.mark.slow
@given(method=st.sampled_from(METHODS), seed=st.integers(0, 2**16))
def test_the_order_of_rows_that_carry_times_changes_nothing(sound, method, seed):
    campaign, chance = sound(method, runs=3), random.Random(seed)
    campaign.spoil(chance)
    before = campaign.results()
    for table in (campaign.runs, campaign.steps, campaign.weighings):
        chance.shuffle(table)
    assert campaign.results() == before


def test_the_uncertainty_agrees_with_an_independent_propagation(sound):
    campaign = sound("tfz")
    campaign.set_net("F2", "1")
    campaign.settings["uncertainty"] = {"weighing_mg": 0.2, "o2_pct": 0.1}

    def change(mg):
        return GTC.ureal(mg, 0.2) - GTC.ureal(0, 0.2)

    filters, sleeves = change(0), change(0)
    media = [change(load_mg) - filters + change(9) - sleeves for load_mg in (6, 1)]
    rinse = change(1) - change(0)
    volume, o2 = GTC.ureal(0.6, 0.012), GTC.ureal(13, 0.1)
    found = [(load + rinse * load / sum(media)) / volume * 8 / (21 - o2) for load in media]
    results = dustledger.evaluate(campaign.write())
    assert list(results.runs.expanded_uncertainty_mg_m3) == pytest.approx([2 * c.u for c in found])
    assert results.summary["expanded_uncertainty_mg_m3"] == pytest.approx(2 * (sum(found) / 2).u)
    assert list(results.budget.groupby("run").share_pct.sum()) == pytest.approx([100, 100])


def test_a_given_volume_and_a_given_ratio_have_their_own_uncertainties(sound):
    campaign = sound("plain", runs=1)
    campaign.settings["uncertainty"] = {"weighing_mg": 0}
    del campaign.settings["reference_o2_pct"]
    campaign.run("R1")["dilution_ratio"] = 6
    assert campaign.result("R1")["expanded_uncertainty_mg_m3"] == pytest.approx(
        2 * 70 * 0.13**0.5 / 10
    )


# The result is 20 mg/m³, with U = 1 mg/m³ from the volume alone.
@pytest.mark.parametrize(
    ("rule", "lowest_limit_met"), [("simple", 20), ("guard-band", 21), ("subtract-uncertainty", 19)]
)
def test_each_decision_rule_at_its_boundary(sound, rule, lowest_limit_met):
    campaign = sound("plain", runs=1)
    campaign.set_net("F1", "11")
    campaign.settings["uncertainty"] = {"weighing_mg": 0, "o2_pct": 0, "volume_pct": 2.5}
    campaign.settings["decision_rule"] = rule
    for limit, conforms in ((lowest_limit_met, True), (lowest_limit_met - 0.001, False)):
        campaign.settings["limit_mg_m3"] = limit
        results = campaign.results()
        assert results["summary"]["conforms"] == conforms
        assert results["runs"][0]["conforms"] == conforms
        assert results["findings"] == []


def test_the_mean_leaves_out_invalid_runs_and_those_without_oxygen(sound):
    campaign = sound("plain", runs=3)
    campaign.remove("W1")
    campaign.set_net("F2", "60")
    campaign.run("R2")["leak_after"] = "fail"
    campaign.run("R3")["o2_pct"] = None
    results = campaign.results()
    assert results["summary"]["runs_in_mean"] == ["R1"]
    assert results["summary"]["mean_mg_m3"] == pytest.approx(10)
    assert results["summary"]["conforms"] is None
    assert [run["conforms"] for run in results["runs"]] == [True, None, None]
    assert ("not-recorded", "note", "R3") in campaign.findings()
