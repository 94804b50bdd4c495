"""Slips in a campaign's records, and logs that do not bear a run out."""

import pytest


def unusual(campaign):
    return {
        found
        for found in campaign.findings()
        if found[0] not in ("not-recorded", "below-detection-limit")
    }


def test_two_filters_whose_grosses_were_exchanged_name_each_other_only_where_one_is_odd(sound):
    campaign = sound("plain")
    for item, tare, gross in (("F1", "150", "146"), ("F2", "140", "156")):
        campaign.weighing(item, "tare")["readings"] = [tare]
        campaign.weighing(item, "gross")["readings"] = [gross]
    assert unusual(campaign) == {
        ("negative-mass", "invalid", "F1"),
        ("possible-swap", "note", "F1"),
        ("contradiction", "deviation", "F2"),
    }


@pytest.mark.parametrize(
    ("readings", "code"),
    [(["156000"], "unit-mix-up"), (["156.01", "165.01", "156.02"], "misplaced-digit")],
)
def test_a_slip_voids_its_run_where_the_method_would_take_any_series(sound, readings, code):
    campaign = sound("plain")
    campaign.weighing("F1", "gross")["readings"] = readings
    assert (code, "invalid", "F1") in campaign.findings()
    assert campaign.valid_runs() == ["R2"]


@pytest.mark.parametrize(
    ("item", "stage", "mg", "code"),
    [
        ("P13", "gross", "1250000", "unit-mix-up"),
        ("P13", "gross", "12500", "misplaced-digit"),
        ("P13", "fresh", "1.2525", "unit-mix-up"),
        ("F1", "fresh", "15030", "misplaced-digit"),
    ],
)
def test_a_slip_on_a_cut_filter_or_its_rest_voids_the_run(sound, item, stage, mg, code):
    campaign = sound("dbfz-tk03")
    campaign.weighing(item, stage)["readings"] = [mg] * 3
    assert (code, "invalid", item) in campaign.findings()
    assert campaign.valid_runs() == ["R2"]


def test_a_rinse_that_weighs_kilograms_is_noted(sound):
    campaign = sound("dbfz-tk03")
    campaign.weighing("W1", "tare")["readings"] = ["35000000"] * 3
    campaign.set_net("W1", 400)
    assert ("unit-mix-up", "note", "W1") in campaign.findings()


def test_a_slip_in_a_series_that_was_repeated_is_a_note(sound):
    campaign = sound("plain")
    first = campaign.weighing("F1", "gross")
    campaign.weigh("F1", "gross", first["time"].replace(hour=23), "156.00")
    first["readings"] = ["156.01", "165.01", "156.02"]
    assert ("misplaced-digit", "note", "F1") in campaign.findings()
    assert campaign.valid_runs() == ["R1", "R2"]


def test_what_an_import_noticed_stays_with_the_campaign(sound):
    campaign = sound("plain")
    campaign.item("F1")["sheet_net_mg"] = "6.20"
    campaign.item("F2").update(sheet_net_mg="6.01", used_before_as="F1")
    assert unusual(campaign) == {
        ("net-mismatch", "deviation", "F1"),
        ("used-twice", "deviation", "F2"),
    }


@pytest.mark.parametrize(
    ("mean", "coverage", "expected"),
    [
        ("13", "90", set()),
        ("13", "89.9", {("log-gap", "deviation", "R1")}),
        ("13.1", "60", {("log-gap", "note", "R1")}),
        ("13.21", "100", {("log-disagrees", "note", "R1")}),
    ],
)
def test_a_log_is_held_against_its_run(sound, mean, coverage, expected):
    campaign = sound("plain")
    run = campaign.run("R1")
    row = {
        "run": "R1",
        "quantity": "o2_pct",
        "start": run["start"],
        "end": run["end"],
        "mean": mean,
    }
    campaign.logged = [
        {**row, "coverage_pct": coverage, "longest_gap_s": 60, "source": "synthetic"}
    ]
    assert unusual(campaign) == expected
