from datetime import timedelta

import pytest

from support.campaigns import minutes

TREND = ["156.20", "156.10", "156.00"]
SCATTER = ["156.00", "156.20", "156.00"]
SETTLED = ["156.00"] * 3


@pytest.mark.parametrize(
    ("readings", "code"),
    [
        # With σ = 0.02 mg, three readings are a trend from 3.643 σ = 0.07286 mg.
        (["156.000", "156.036", "156.0728"], None),
        (["156.000", "156.036", "156.0729"], "trend"),
        (["156.08", "156.04", "156.00"], "trend"),
        # Readings that stand still and then move never turn back: the line explains exactly 75 %.
        (["156.00", "156.00", "156.08"], "trend"),
        (["156.000", "155.999", "156.080"], None),
        # A standard deviation of exactly 0.05 mg, which floats would put just above.
        (["156.30", "156.40", "156.35"], None),
        (["156.300", "156.401", "156.350"], "scatter"),
        # A trend also scatters, and is named first.
        (TREND, "trend"),
        (["156.00", "156.00"], "too-few-readings"),
        (["156.00", "156.03", "156.05", "156.06", "156.07"], "trend"),
    ],
)
def test_a_series_must_settle(sound, readings, code):
    campaign = sound("dbfz-tk02")
    campaign.weighing("F1", "gross")["readings"] = readings
    assert campaign.findings() == ({(code, "invalid", "F1")} if code else set())


@pytest.mark.parametrize(
    ("method", "item", "stage"),
    [("dbfz-tk01b", "S1", "tare"), ("dbfz-tk02", "F1", "tare"), ("dbfz-tk03", "P13", "gross")],
)
def test_an_unsettled_series_voids_its_run_alone_and_leaves_a_provisional_figure(
    sound, method, item, stage
):
    campaign = sound(method)
    weighing = campaign.weighing(item, stage)
    weighing["readings"] = [f"{float(weighing['readings'][0]) + mg:.2f}" for mg in (0.1, 0, -0.1)]
    assert campaign.findings() == {("trend", "invalid", item)}
    assert campaign.valid_runs() == ["R2"]
    assert campaign.result("R1")["dust_mg"] == pytest.approx(campaign.result("R2")["dust_mg"])


@pytest.mark.parametrize(
    ("balance", "last_mg", "is_trend"),
    [
        ({"readability_mg": 0.005}, "156.04", True),
        ({"readability_mg": 0.01}, "156.04", False),
        ({}, "156.08", True),
        ({}, "156.07", False),
    ],
)
def test_repeatability_is_twice_the_readability_unless_given(sound, balance, last_mg, is_trend):
    campaign = sound("dbfz-tk02")
    campaign.settings["balances"] = {"B1": balance}
    campaign.weighing("F1", "gross")["readings"] = ["156.00", "156.02", last_mg]
    assert campaign.findings() == ({("trend", "invalid", "F1")} if is_trend else set())


@pytest.mark.parametrize(
    ("wait", "early"), [(timedelta(hours=4), False), (timedelta(hours=4, seconds=-1), True)]
)
def test_a_trend_blocks_reweighing_for_four_hours(sound, wait, early):
    campaign = sound("dbfz-tk02")
    first = campaign.weighing("F1", "gross")
    first["readings"] = TREND
    campaign.weigh("F1", "gross", first["time"] + wait, *SETTLED)
    too_early = {("repeat-too-early", "deviation", "F1")} if early else set()
    assert campaign.findings() == {("trend", "note", "F1")} | too_early
    assert campaign.result("R1")["media_mg"] == pytest.approx(6)


def test_scatter_may_be_repeated_at_once(sound):
    campaign = sound("dbfz-tk02")
    first = campaign.weighing("F1", "gross")
    first["readings"] = SCATTER
    campaign.weigh("F1", "gross", first["time"] + minutes(3), *SETTLED)
    assert campaign.findings() == {("scatter", "note", "F1")}


def test_the_latest_accepted_series_counts_even_if_a_later_one_fails(sound):
    campaign = sound("dbfz-tk02")
    time = campaign.weighing("F1", "gross")["time"]
    campaign.weigh("F1", "gross", time + minutes(10), *["156.10"] * 3)
    campaign.weigh("F1", "gross", time + minutes(20), *SCATTER)
    assert campaign.findings() == {("scatter", "note", "F1")}
    assert campaign.result("R1")["media_mg"] == pytest.approx(6.1)


def test_without_times_the_order_of_rows_tells_which_series_is_the_latest(sound):
    campaign = sound("plain")
    campaign.weigh("F1", "gross", None, "155.00")
    campaign.weigh("F1", "gross", None, "153.00")
    assert campaign.result("R1")["media_mg"] == pytest.approx(3)


@pytest.mark.parametrize(("again_mg", "apart"), [("156.2121", False), ("156.2122", True)])
def test_a_repeat_that_disagrees_with_a_sound_series_is_pointed_out(sound, again_mg, apart):
    campaign = sound("tfz")
    campaign.weigh("F1", "gross", campaign.weighing("F1", "gross")["time"] + minutes(5), again_mg)
    assert campaign.findings() == ({("implausible", "note", "F1")} if apart else set())


def test_two_series_at_one_time_are_pointed_out(sound):
    campaign = sound("plain")
    campaign.weigh("F1", "gross", campaign.weighing("F1", "gross")["time"], "156.01")
    assert campaign.findings() == {("implausible", "note", "F1")}


@pytest.mark.parametrize(
    ("method", "item", "stage"),
    [
        ("tfz", "F1", "gross"),
        ("plain", "F1", "gross"),
        ("dbfz-tk02", "W1", "gross"),
        ("dbfz-tk03", "P11", "fresh"),
    ],
)
def test_where_a_series_need_not_settle_a_trend_is_a_note(sound, method, item, stage):
    campaign = sound(method)
    weighing = campaign.weighing(item, stage)
    weighing["readings"] = [f"{float(weighing['readings'][0]) + mg:.2f}" for mg in (0.1, 0, -0.1)]
    assert campaign.findings() == {("trend", "note", item)}


def test_a_fresh_series_of_two_readings_is_a_deviation(sound):
    campaign = sound("dbfz-tk03")
    campaign.weighing("F1", "fresh")["readings"] = ["1503.00"] * 2
    assert campaign.findings() == {("too-few-readings", "deviation", "F1")}


def test_a_trend_message_gives_the_values_the_direction_and_what_to_do(sound):
    campaign = sound("dbfz-tk02")
    campaign.weighing("F1", "gross")["readings"] = TREND[::-1]
    (message,) = (found["message"] for found in campaign.results()["findings"])
    for part in ("156.00 / 156.10 / 156.20", "taking up moisture", "after 4 h", "quality manager"):
        assert part in message


@pytest.mark.parametrize(
    ("check", "findings"), [("pass", set()), ("fail", {("balance-check-failed", "invalid", "F1")})]
)
def test_a_weighing_on_a_balance_that_failed_its_check_cannot_stand(sound, check, findings):
    campaign = sound("dbfz-tk01b")
    campaign.weighing("F1", "gross")["balance_check"] = check
    assert campaign.findings() == findings
