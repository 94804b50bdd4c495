"""Slips that would let a stove pass."""

import pytest

from dustledger import InputError


def is_valid(campaign, run="R1"):
    return next(one["valid"] for one in campaign.results()["runs"] if one["run"] == run)


@pytest.mark.parametrize(
    ("method", "cells"),
    [
        ("ns-3058", {"fuel_dry_kg": 1900}),
        ("ns-3058", {"fuel_dry_kg": 190}),
        ("ns-3058", {"tunnel_velocity_m_s": 0.339}),
        ("bs-3841", {"end": "2026-03-13 12:35"}),
        ("condar", {"sampling_min": 1160}),
        ("condar", {"end": "2026-03-13 11:00", "sampling_min": None}),
    ],
)
def test_an_impossible_figure_that_divides_the_result_voids_the_run(example, method, cells):
    campaign = example(method)
    assert is_valid(campaign)
    campaign.run("R1").update(cells)
    assert not is_valid(campaign)


@pytest.mark.parametrize("cells", [{"tunnel_diameter_mm": 15}, {"heating_value_mj_kg": 18600}])
def test_centimetres_and_kilojoules_are_refused(example, cells):
    campaign = example("ns-3058")
    campaign.run("R1").update(cells)
    with pytest.raises(InputError, match=next(iter(cells))):
        campaign.results()


def test_a_precipitator_in_grams_or_used_again_under_its_id_voids_its_run(example):
    in_grams, again = example("bs-3841"), example("bs-3841")
    in_grams.weighing("E1", "tare")["reading_1_mg"] = "8444.41"
    in_grams.weighing("E1", "gross")["reading_1_mg"] = "8458.40"
    assert not is_valid(in_grams)
    for stage, hour, mg in (("tare", "08", 8444450), ("gross", "12", 8448450)):
        later = {"time": f"2026-03-15 {hour}:50", "reading_1_mg": mg}
        again.weighings.append(again.weighing("E1", stage) | later)
    assert not is_valid(again)


LOW = [f"R{number}" for number in range(6, 11)]


@pytest.mark.parametrize(
    ("method", "runs", "cells", "said"),
    [
        ("pd-6434", LOW, {"output_level": None}, "No level of output is given for R6"),
        ("pd-6434", LOW, {"heat_output_kw": 5.9}, "about the same heat output"),
        ("ns-3058", ["R1"], {"fuel_dry_kg": 3.0}, "No valid run in burn-rate category 1"),
        ("bs-3841", ["R2"], {"parallel_to": "R1"}, "made at another time: R2"),
    ],
)
def test_a_test_that_is_not_the_methods_does_not_pass(example, method, runs, cells, said):
    campaign = example(method)
    assert campaign.results()["summary"]["conforms"] is True
    for run in runs:
        campaign.run(run).update(cells)
    summary = campaign.results()["summary"]
    assert summary["conforms"] is None
    assert said in " ".join(summary["remarks"])


def test_a_limit_in_another_unit_is_not_passed_over(example):
    campaign = example("bs-3841")
    campaign.settings["limit_g_kg"] = 2
    summary = campaign.results()["summary"]
    assert summary["conforms"] is None
    assert summary["remarks"] == ["The campaign’s limit is in g/kg, but this method uses g/h"]
