"""The Norwegian and British methods, weights, levels of output, and parallel runs."""

import json
import math
from statistics import fmean

import pytest

from dustledger import InputError
from support.product import dustledger, in_process


def summary(campaign):
    return campaign.results()["summary"]


def test_ns_3058_weights_a_run_of_each_category_as_the_lab_says(example):
    results = example("ns-3058").results()
    runs, weights = results["runs"], [0.34, 0.37, 0.21, 0.08]
    assert [run["category"] for run in runs] == [1, 2, 3, 4]
    weighted = sum(run["factor_g_kg"] * weight for run, weight in zip(runs, weights, strict=True))
    assert results["summary"]["mean"] == pytest.approx(weighted)
    assert results["summary"]["unit"] == "g/kg"
    assert results["summary"]["conforms"] is True
    assert results["summary"]["remarks"] == []


@pytest.mark.parametrize(
    ("grade", "kg_h", "category"),
    [
        *((1, 0.794, 1), (1, 0.80, 2), (1, 1.254, 2), (1, 1.255, 3), (1, 1.90, 3), (1, 1.91, 4)),
        *((2, 1.24, 1), (2, 1.25, 2), (2, 1.90, 2), (2, 1.91, 3), (2, 2.80, 3), (2, 2.81, 4)),
    ],
)
def test_the_burn_rate_categories_of_table_a1(example, grade, kg_h, category):
    campaign = example("ns-3058")
    campaign.settings["grade"] = grade
    campaign.run("R1").update(end="2026-03-12 10:00", fuel_dry_kg=kg_h)
    assert campaign.result("R1")["category"] == category


@pytest.mark.parametrize(
    ("cells", "has_mean", "said"),
    [
        ({"weight_in_mean": ""}, False, "The mean needs the weight of R2"),
        ({"leak_before": "fail"}, True, "Given a weight, but not in the mean: R2"),
        ({"fuel_dry_kg": ""}, True, "because records are missing: R2"),
        (
            {"tunnel_diameter_mm": "", "weight_in_mean": ""},
            True,
            "Valid runs: 3, where a verdict needs 4",
        ),
    ],
)
def test_what_the_weighted_mean_lacks_is_said_and_withholds_the_verdict(
    example, cells, has_mean, said
):
    campaign = example("ns-3058")
    campaign.run("R2").update(cells)
    found = summary(campaign)
    assert found["conforms"] is None
    assert (found["mean"] is not None) == has_mean
    assert said in " ".join(found["remarks"])


@pytest.mark.parametrize(
    ("method", "column", "within", "beyond"),
    [
        ("ns-3058", "fuel_moisture_pct", 20, 20.1),
        ("ns-3058", "charge_density_kg_m3", 101, 100),
        ("ns-3058", "surface_change_k", -70, 71),
        ("bs-3841", "peak_radiation_kw", 1.9, 2.21),
    ],
)
def test_the_conditions_of_the_fire(example, method, column, within, beyond):
    campaign = example(method)
    for value, found in (
        (within, []),
        (beyond, [("outside-scope", "deviation")]),
        ("", [("not-recorded", "note")]),
    ):
        campaign.run("R1")[column] = value
        assert [finding[:2] for finding in campaign.findings()] == found


def test_a_limit_in_another_unit_than_the_methods_is_not_used(example):
    campaign = example("ns-3058")
    campaign.settings["limit_mg_m3"] = 40
    with pytest.raises(InputError, match="one limit, in one unit"):
        campaign.results()
    del campaign.settings["limit_g_kg"]
    assert [summary(campaign)[key] for key in ("limit", "limit_mg_m3", "conforms")] == [None] * 3


@pytest.mark.parametrize(("gain_mg", "conforms"), [(10_000, True), (10_010, False)])
def test_bs_3841_holds_a_precipitators_gain_by_the_hour_against_5_g(example, gain_mg, conforms):
    campaign = example("bs-3841")
    for number, run in enumerate(campaign.runs, 1):
        run["end"] = run["start"].replace("09:00", "11:00")
        tare_mg = int(campaign.weighing(f"E{number}", "tare")["reading_1_mg"])
        campaign.weighing(f"E{number}", "gross")["reading_1_mg"] = tare_mg + gain_mg
    found, run = summary(campaign), campaign.result("R1")
    assert found["mean"] == pytest.approx(gain_mg / 2000)
    assert found["limit"] == 5
    assert found["conforms"] == conforms
    assert run["rate_uncertainty_g_h"] == pytest.approx(2 * math.sqrt(2) * 0.050 / 2)
    assert run["concentration_mg_m3"] is None
    assert campaign.findings() == set()


def test_bs_3841_takes_a_filter_in_a_tunnel_too(example):
    campaign = example("ns-3058")
    by_the_hour = [run["rate_g_h"] for run in campaign.results()["runs"]]
    campaign.settings["method"] = "bs-3841"
    for run in campaign.runs:
        run.update(weight_in_mean="", peak_radiation_kw=2, filtration_temperature_c=70)
    assert summary(campaign)["mean"] == pytest.approx(fmean(by_the_hour))
    assert campaign.findings() == set()


def test_pd_6434_judges_each_level_by_its_heat_and_lists_a_run_far_over(example):
    campaign = example("pd-6434")
    for run in campaign.runs:
        run["heat_output_kw"] = 6 if run["output_level"] == "rated" else 3
    results = campaign.results()
    rates = [run["rate_g_h"] for run in results["runs"]]
    assert [
        (m["output_level"], m["limit"], m["mean"], m["conforms"]) for m in results["means"]
    ] == [
        ("rated", pytest.approx(7), pytest.approx(fmean(rates[:5])), True),
        ("low", pytest.approx(6), pytest.approx(fmean(rates[5:10])), True),
    ]
    assert results["summary"]["limit"] == pytest.approx(6)
    assert results["summary"]["conforms"] is True
    assert results["summary"]["remarks"] == [
        "low: Over 1.5 times the limit, and still in the mean: R7",
        "Reported, but not part of a mean: R11",
    ]
    for run in campaign.runs[5:10]:
        run["heat_output_kw"] = 0.9
    assert summary(campaign)["conforms"] is False


@pytest.mark.parametrize(
    ("runs", "cells", "said"),
    [
        (slice(0, 1), {"heat_output_kw": ""}, "rated: The limit needs the heat output of R1"),
        (slice(0, 1), {"output_level": "misuse"}, "rated: Valid runs: 4, where a verdict needs 5"),
        (slice(5, 10), {"output_level": "Rated"}, "Levels of output: 1, where a verdict needs 2"),
    ],
)
def test_pd_6434_gives_no_verdict_on_part_of_its_tests(example, runs, cells, said):
    campaign = example("pd-6434")
    for run in campaign.runs[runs]:
        run.update(cells)
    assert summary(campaign)["conforms"] is None
    assert summary(campaign)["remarks"][0] == said


def test_any_method_takes_weights_as_a_seasonal_value_needs(sound):
    campaign = sound("plain")
    campaign.set_net("F2", 12)
    del campaign.settings["limit_mg_m3"], campaign.settings["reference_o2_pct"]
    campaign.settings["named_limit"] = "ecodesign-automatic-boiler"
    assert summary(campaign)["remarks"] == [
        "The limit is on a seasonal value, but the mean is not weighted"
    ]
    campaign.run("R1")["weight_in_mean"], campaign.run("R2")["weight_in_mean"] = 85, 15
    assert summary(campaign)["remarks"] == []
    first, second = (run["concentration_ref_mg_m3"] for run in campaign.results()["runs"])
    assert summary(campaign)["mean_mg_m3"] == pytest.approx(0.85 * first + 0.15 * second)


def test_two_trains_give_the_paired_uncertainty_and_count_as_one_run(example):
    campaign = example("iso-13271")
    found = {run["run"]: run["pm10_ref_mg_m3"] for run in campaign.results()["runs"]}
    squares = sum((found[f"R{n}a"] - found[f"R{n}b"]) ** 2 for n in (1, 2, 3))
    assert summary(campaign)["paired_uncertainty"] == pytest.approx(math.sqrt(squares / 6))
    assert [pair["agrees"] for pair in campaign.results()["pairs"]] == [False, True, True]
    campaign.run("R1a")["leak_before"] = "fail"
    rest = [fmean([found[f"R{n}a"], found[f"R{n}b"]]) for n in (2, 3)]
    assert summary(campaign)["mean"] == pytest.approx(fmean([found["R1b"], *rest]))


@pytest.mark.parametrize(
    "cells",
    [{"parallel_to": "R9"}, {"parallel_to": "R2b"}, {"parallel_to": "R1b"}, {"weight_in_mean": 1}],
)
def test_a_parallel_run_names_one_that_leads_and_has_no_weight_of_its_own(example, cells):
    campaign = example("iso-13271")
    campaign.run("R2b").update(cells)
    with pytest.raises(InputError, match=f"column {next(iter(cells))}"):
        campaign.results()


def test_the_tunnel_is_compared_with_the_hot_gas_in_the_hot_gass_terms(example):
    hot, tunnel = example("tfz"), example("dilution-tunnel")
    tunnel.run("R3").update(start="2026-03-12 11:20")
    tunnel.run("R2")["leak_after"] = "fail"
    tunnel.settings["standard"] = {"temperature_c": 20}
    found = json.loads(dustledger("compare", hot.write(), tunnel.write(), "--json").stdout)
    (pair,) = found["pairs"]
    to_reference = 8 / (21 - float(tunnel.run("R1")["o2_pct"])) * 293.15 / 273.15
    assert pair["first"] == hot.result("R1")["concentration_ref_mg_m3"]
    assert pair["second"] == pytest.approx(
        tunnel.result("R1")["concentration_mg_m3"] * to_reference
    )
    assert pair["agrees"] is False
    assert found["paired_uncertainty"] is None
    assert found["left_out"] == [["R2", "R2"]]
    assert "differ" in in_process("compare", hot.folder, tunnel.folder).stdout
