"""A field blank is judged on the basis of its limit, or is said not to be judged."""

from decimal import Decimal
from statistics import fmean

import pytest


def with_blank(campaign, net_mg, kind="filter"):
    campaign.items.append({"item": "B", "kind": kind, "role": "blank", "runs": ""})
    for stage, mg in (("tare", Decimal(150)), ("gross", 150 + Decimal(net_mg))):
        campaign.weigh("B", stage, None, *[mg if kind == "filter" else mg + 8_000_000] * 3)
    return campaign


def blank_of(campaign):
    (blank,) = campaign.results()["blanks"]
    return blank


def test_a_blank_of_5_mg_in_diluted_gas_voids_its_runs(sound):
    campaign = with_blank(sound("dbfz-tk03"), 5)
    campaign.settings["limit_mg_m3"] = 120
    blank = blank_of(campaign)
    assert blank["concentration_mg_m3"] == pytest.approx(5 / 0.6)
    assert blank["result"] == pytest.approx(5 / 0.6 * 10)
    assert blank["allowed"] == pytest.approx(12)
    assert campaign.valid_runs() == []


@pytest.mark.parametrize(("net_mg", "passes"), [("0.8", True), ("0.801", False)])
def test_a_blank_is_referred_to_the_reference_oxygen_run_by_run(sound, net_mg, passes):
    campaign = with_blank(sound("plain"), net_mg)
    campaign.run("R2").update(o2_pct=17, co2_pct="3.5")
    blank = blank_of(campaign)
    assert blank["result"] == pytest.approx(float(net_mg) / 0.6 * (1 + 2) / 2)
    assert blank["passes"] is passes


@pytest.mark.parametrize(
    ("method", "limit", "column"),
    [
        ("dilution-tunnel", "limit_g_kg", "factor_g_kg"),
        ("dilution-tunnel", "limit_g_h", "rate_g_h"),
        ("dilution-tunnel", "limit_mg_mj", "factor_mg_mj"),
        ("ns-3058", "limit_g_kg", "factor_g_kg"),
        ("condar", "limit_g_kg", "factor_g_kg"),
        ("condar", "reference_value_g_kg", "factor_g_kg"),
    ],
)
def test_a_blank_is_judged_in_the_unit_of_its_limit(example, method, limit, column):
    campaign = with_blank(example(method), 3)
    campaign.settings.pop("named_limit", None)
    result = 3 * fmean(run[column] / run["dust_mg"] for run in campaign.results()["runs"])
    for factor, passes in ((10.01, True), (9.99, False)):
        campaign.settings[limit] = factor * result
        blank = blank_of(campaign)
        assert blank["result"] == pytest.approx(result)
        assert blank["passes"] == passes
    assert campaign.valid_runs() == []


def test_a_blank_is_held_against_the_methods_own_limit(example):
    blank = blank_of(with_blank(example("bs-3841"), 2150, "precipitator"))
    assert blank["result"] == pytest.approx(0.6)
    assert blank["allowed"] == pytest.approx(0.5)


def test_without_a_limit_a_blank_is_held_against_the_reference_value(sound):
    campaign = with_blank(sound("plain"), 2)
    campaign.settings["reference_value_mg_m3"] = campaign.settings.pop("limit_mg_m3")
    assert {("blank-too-high", "invalid", run) for run in ("R1", "R2")} == campaign.findings()
    assert campaign.results()["summary"]["limit"] is None


def test_without_either_the_blank_is_said_not_to_be_judged(sound):
    campaign = with_blank(sound("plain"), 2)
    del campaign.settings["limit_mg_m3"]
    assert campaign.findings() == {("blank-not-judged", "note", "B")}
    assert blank_of(campaign)["passes"] is None


def test_a_blank_whose_runs_lack_their_oxygen_is_not_judged_at_another_basis(sound):
    campaign = with_blank(sound("plain", runs=1), 2)
    campaign.run("R1")["o2_pct"] = None
    assert ("blank-not-judged", "note", "B") in campaign.findings()


@pytest.mark.parametrize(
    ("method", "column", "is_noted"),
    [
        ("dbfz-tk01b", "balance_check", True),
        ("dbfz-tk01b", "humidity_pct", True),
        ("dbfz-tk01b", "temperature_c", True),
        ("tfz", "pressure_hpa", True),
        ("tfz", "balance_check", False),
        ("plain", "humidity_pct", False),
    ],
)
def test_what_the_source_wants_recorded_with_a_weighing_is_noted_if_absent(
    sound, method, column, is_noted
):
    campaign = sound(method)
    campaign.weighing("F2", "gross")[column] = None
    assert campaign.findings() == ({("not-recorded", "note", "F2")} if is_noted else set())
