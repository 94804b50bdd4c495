"""The Condar sampler, with its manual's own examples."""

from datetime import timedelta

import pytest

from dustledger import InputError, calc
from support.campaigns import SAMPLED, Campaign, minutes


def celsius(fahrenheit):
    return round((fahrenheit - 32) / 1.8, 2)


def sampled(folder, run, **masses_mg):
    """Each item is its kind, role, sheets, tare and gross."""
    campaign = Campaign(folder, {"id": "C", "method": "condar", "timezone": "UTC"})
    campaign.runs = [{"run": "R1", "start": SAMPLED, "end": SAMPLED + timedelta(hours=5), **run}]
    for item, (kind, role, sheets, tare, gross) in masses_mg.items():
        campaign.items.append(
            {"item": item, "kind": kind, "role": role, "sheets": sheets, "runs": "R1"}
        )
        before = [("acclimatise", 0.25, None)] * (kind == "paper")
        campaign.weigh(item, "tare", campaign.treat(item, before, SAMPLED - minutes(60)), tare)
        after = [("acclimatise", 0.25 if role == "control" else 3, None)]
        campaign.weigh(item, "gross", campaign.treat(item, after, SAMPLED + minutes(301)), gross)
    return campaign


@pytest.fixture
def appendix_2(tmp_path):
    run = {"sampler_flow_cfm": 0.45, "duct_temperature_c": celsius(300), "o2_pct": 10}
    return sampled(
        tmp_path / "c",
        run | {"stack_dilution_factor": 1.85},
        F=("filter", "sample", 20, 42000, 47000),
    )


def test_5_g_in_5_hours_are_15_1_g_per_kg(appendix_2):
    assert round(appendix_2.result("R1")["factor_g_kg"], 1) == 15.1
    assert appendix_2.findings() == set()
    assert appendix_2.result("R1")["concentration_mg_m3"] is None
    given = {"caught_g_h": 1, "dilution_factor": 1.85, "flow_cfm": 0.45}
    assert round(calc.condar_g_kg(**given, stack_c=celsius(300)), 1) == 15.1


def test_the_sample_form_gives_10_8_g_per_kg_with_only_the_paper_corrected(tmp_path):
    run = {"sampler_flow_cfm": 0.4, "duct_temperature_c": celsius(286), "sampling_min": 28}
    campaign = sampled(
        tmp_path / "c",
        run | {"stack_dilution_factor": 1.85},
        paper=("paper", "sample", 2, 3210, 3310),
        glass=("filter", "sample", 2, 4200, 4405),
        reference=("paper", "control", 5, 5919, 5929),
    )
    results = campaign.results()
    assert [item["net_mg"] for item in results["items"]] == pytest.approx([96, 205, 10])
    assert round(results["summary"]["mean"], 1) == 10.8
    assert results["findings"] == []
    campaign.item("reference")["sheets"] = 4
    assert campaign.findings() == {("controls-missing", "deviation", "R1")}


def test_without_the_charts_factor_the_dilution_follows_from_the_oxygen(appendix_2):
    entered = appendix_2.result("R1")["factor_g_kg"]
    del appendix_2.run("R1")["stack_dilution_factor"]
    assert appendix_2.result("R1")["factor_g_kg"] == pytest.approx(entered / 1.85 * 21 / 11)
    del appendix_2.run("R1")["o2_pct"]
    (found,) = appendix_2.results()["findings"]
    assert found["code"] == "emission-missing"
    assert found["severity"] == "invalid"
    assert found["message"].endswith("Give o2_pct.")


@pytest.mark.parametrize(("stack_c", "has_result"), [(343.3, True), (343.4, False), (21, False)])
def test_a_stack_beyond_table_1_is_named_and_gives_no_number(appendix_2, stack_c, has_result):
    appendix_2.run("R1")["duct_temperature_c"] = stack_c
    results = appendix_2.results()
    assert (results["runs"][0]["factor_g_kg"] is not None) == has_result
    assert ["70 to 650 °F" in found["message"] for found in results["findings"]] == [True] * (
        not has_result
    )
    if not has_result:
        with pytest.raises(InputError, match="650 °F"):
            calc.condar_g_kg(caught_g_h=1, dilution_factor=2, flow_cfm=0.4, stack_c=stack_c)


@pytest.mark.parametrize(("gross_mg", "severity"), [(1999, "note"), (1990, "deviation")])
def test_a_negative_filter_is_kept_and_flagged(tmp_path, gross_mg, severity):
    run = {"sampler_flow_cfm": 0.4, "duct_temperature_c": 150, "o2_pct": 10}
    filters = {
        "A": ("filter", "sample", 1, 1500, 1600),
        "B": ("filter", "sample", 1, 2000, gross_mg),
    }
    campaign = sampled(tmp_path / "c", run, **filters)
    assert campaign.findings() == {("negative-mass", severity, "B")}
    assert campaign.result("R1")["dust_mg"] == gross_mg - 1900
    assert campaign.valid_runs() == ["R1"]


@pytest.mark.parametrize(
    ("off_mg", "found"), [(3, set()), (-4, {("mass-balance", "deviation", "P")})]
)
def test_the_pile_agrees_with_its_batches_within_3_mg_and_adds_no_dust(tmp_path, off_mg, found):
    campaign = sampled(
        tmp_path / "c",
        {"sampler_flow_cfm": 0.4, "duct_temperature_c": 150, "o2_pct": 10},
        front=("filter", "sample", 4, 4600, 5300),
        backup=("filter", "sample", 4, 4500, 4540),
        P=("filter", "pile", 8, 9100, 9840 + off_mg),
    )
    assert campaign.findings() == found
    assert campaign.result("R1")["dust_mg"] == 740
