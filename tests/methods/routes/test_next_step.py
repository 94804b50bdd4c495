from dataclasses import replace
from datetime import UTC, timedelta
from decimal import Decimal

import pytest

from dustledger.importers.campaign_folder import read_campaign
from dustledger.methods.evaluation import evaluate
from dustledger.methods.records import Step, Weighing
from dustledger.methods.routes.item_route import ItemRoutes
from dustledger.methods.routes.next_step import next_steps
from dustledger.methods.vocabulary import STAGES
from support.campaigns import METHODS, PREPARED, minutes


def due(campaign, item):
    records = read_campaign(campaign.write()).records
    return next_steps(ItemRoutes(records), records.item[item])


def local(time):
    """The synthetic campaigns are in Berlin's summer time."""
    return (time - timedelta(hours=2)).replace(tzinfo=UTC)


def test_a_weighing_is_allowed_once_the_desiccator_has_had_its_time(sound):
    campaign = sound("tfz")
    campaign.weighings.remove(campaign.weighing("F1", "gross"))
    desiccation = campaign.step("F1", "desiccate", -1)
    desiccation["end"] = None
    (step,) = due(campaign, "F1")
    assert step.action == "gross"
    assert step.not_before == local(desiccation["start"] + minutes(480))


@pytest.mark.parametrize(
    ("readings", "wait"),
    [(["156.2", "156.1", "156.0"], minutes(240)), (["156.0", "156.2", "156.0"], minutes(0))],
)
def test_an_unsettled_series_is_to_be_made_again(sound, readings, wait):
    campaign = sound("dbfz-tk02")
    gross = campaign.weighing("F1", "gross")
    gross["readings"] = readings
    (step,) = due(campaign, "F1")
    assert step.action == "gross"
    assert step.not_before == local(gross["time"] + wait)


def test_a_piece_is_to_be_frozen_within_half_an_hour_of_sampling(sound):
    campaign = sound("dbfz-tk03")
    campaign.steps.remove(campaign.step("P11", "freeze"))
    (step,) = due(campaign, "P11")
    assert step.action == "freeze"
    assert step.not_after == local(campaign.run("R1")["end"] + minutes(30))


def test_a_sample_waits_for_its_controls(sound):
    campaign = sound("dbfz-tk01b")
    for item in ("F1", "CF2", "CS1"):
        campaign.weighings.remove(campaign.weighing(item, "gross"))
    assert [(step.action, step.waits_for) for step in due(campaign, "F1")] == [("gross", ("CF2",))]


def test_a_tared_item_waits_for_a_run_and_a_control_may_then_skip_the_oven(sound):
    campaign = sound("dbfz-tk01b")
    campaign.runs = [{"run": "R1"}, {"run": "R2"}]
    campaign.weighings = [row for row in campaign.weighings if row["stage"] == "tare"]
    campaign.steps = [row for row in campaign.steps if row["start"] < PREPARED + timedelta(days=1)]
    assert [step.action for item in ("F1", "CF1") for step in due(campaign, item)] == ["sample"] * 2
    campaign.runs[0]["volume_stp_m3"] = "0.6"
    offered = [(step.action, step.optional) for step in due(campaign, "CF1")]
    assert offered == [("dry", True), ("desiccate", True), ("gross", False)]


def walk(records, model, item, sooner):
    """Take each step as soon as it is allowed, or the last one so much sooner."""
    now = local(PREPARED)
    while needed := [s for s in next_steps(ItemRoutes(records), item) if not s.optional]:
        (step,) = needed
        now = max(now, step.not_before or now)
        if step.action in STAGES:
            readings = model.weighings_of(item, step.action)[0].readings_mg
            time = now - (sooner if step.action == "gross" else timedelta())
            made = Weighing(item=item.item, stage=step.action, time=time, readings_mg=readings)
            records = replace(records, weighings=(*records.weighings, made))
        else:
            heat = next(s.temperature_c for s in model.steps_of(item) if s.step == step.action)
            begun = Step(
                item=item.item, step=step.action, start=now, temperature_c=heat or Decimal(0)
            )
            records = replace(records, steps=(*records.steps, begun))
        now += timedelta(seconds=1)
    return records


@pytest.mark.parametrize("method", METHODS[:-1])
@pytest.mark.parametrize("sooner", [timedelta(), timedelta(seconds=1)])
def test_what_is_allowed_live_is_exactly_what_breaks_no_rule_afterwards(sound, method, sooner):
    model = read_campaign(sound(method).write()).records
    item = model.item["P13" if method == "dbfz-tk03" else "F1"]
    records = replace(
        model,
        steps=tuple(step for step in model.steps if step.item != item.item),
        weighings=tuple(weighing for weighing in model.weighings if weighing.item != item.item),
    )
    findings = evaluate(walk(records, model, item, sooner)).findings
    broken = [found.subject for found in findings if found.severity != "note"]
    assert broken == ([item.item] if sooner else [])
