"""Values that physics, the other records or their peers contradict."""

import random
from collections import Counter, defaultdict
from decimal import Decimal

import pytest

from dustledger.importers.campaign_folder import read_campaign
from dustledger.methods.catalog import method_ids
from dustledger.methods.evaluation import evaluate
from support.expected import ROOT, WORKED_EXAMPLES, worked_example
from support.slips import alarm, trial, varied

pytestmark = pytest.mark.slow


@pytest.fixture
def boiler(example):
    """Without velocities, so that no isokinetic rate catches a slip first."""
    campaign = example("pellet-boiler")
    for run in campaign.runs:
        run["velocity_m_s"] = None
    return campaign


def in_runs(*runs, **changes):
    def plant(campaign):
        for run in map(campaign.run, runs) if runs else campaign.runs:
            run.update({name: change(Decimal(run[name])) for name, change in changes.items()})

    return plant


def in_readings(change, item=None):
    def plant(campaign):
        for row in campaign.weighings:
            if item is None or (row["item"], row["stage"]) == (item, "gross"):
                row.update({k: change(Decimal(v)) for k, v in row.items() if v and "reading" in k})

    return plant


def swapped(campaign):
    first, second = campaign.weighing("S104", "gross"), campaign.weighing("S107", "gross")
    first["item"], second["item"] = second["item"], first["item"]


def renamed(column, heading, cell=None):
    def plant(campaign):
        for run in campaign.runs:
            run[heading] = cell or run[column]
            del run[column]

    return plant


def setting(**settings):
    return lambda campaign: campaign.settings.update(settings)


def without(key, **others):
    return lambda campaign: (campaign.settings.pop(key), campaign.settings.update(others))


def contradictions(results):
    return [f for f in results["findings"] if f["code"] == "contradiction"]


LITRES = in_runs(meter_start_m3=lambda m3: m3 * 1000, meter_end_m3=lambda m3: m3 * 1000)
MMHG = in_runs(meter_pressure_hpa=lambda _: 746)


@pytest.mark.parametrize(
    ("plant", "subject", "cause"),
    [
        (LITRES, "R1", "litres given as m³"),
        (in_runs("R2", meter_end_m3=lambda _: "419.9028"), "R2", "a misplaced decimal mark"),
        (in_runs("R5", meter_end_m3=lambda m3: m3 + 1), "R5", "a meter reading or a time"),
        (MMHG, "R1", "mmHg given as hPa"),
        (in_runs("R1", meter_pressure_hpa=lambda _: 1094), "R1", "a wrong digit"),
        (in_runs(meter_temperature_c=lambda c: c * 9 / 5 + 32), "R1", "°F given as °C"),
        (
            in_runs(meter_factor=lambda factor: factor * 100),
            "R1",
            "a percentage entered in place of a factor",
        ),
        (in_runs("R1", o2_pct=lambda _: "4.8"), "R1", "a wrong digit"),
        (in_readings(lambda mg: mg / 1000), "B102", "masses in g under a heading for mg"),
        (in_readings(lambda mg: mg + 100, "B102"), "B102", "a wrong digit in one of its"),
        (in_readings(lambda mg: mg + 18, "B102"), "B102", "two digits exchanged"),
        (in_readings(lambda mg: mg + 10, "F104"), "F104", "worth about 10 mg"),
        (in_readings(lambda mg: mg - 3, "F104"), "F104", "worth about 3.0 mg"),
        (in_readings(lambda mg: mg + 10, "S104"), "S104", "worth about 10 mg"),
        (in_readings(lambda mg: mg + 10, "F101"), "F101", "worth about 10 mg"),
        (in_readings(lambda mg: mg - 10, "F109"), "F109", "worth about 10 mg"),
        (swapped, "S104", "a mix-up with the gross mass of S107"),
        (renamed("leak_after", "leak_test_after"), "R3", "another name for leak_after"),
        (renamed("filter_intact", "filter OK?", "no"), "R1", "another name for filter_intact"),
        (renamed("meter_factor", "Correction factor"), "R1", "another name for meter_factor"),
        (without("reference_o2_pct", o2_ref=13), "R1", "another name for reference_o2_pct"),
        (renamed("leak_after", "Leak test 2", "NOK"), "R1", "another name for leak_"),
        (renamed("leak_after", "leak_test_after", "leaking"), "R1", "another name for leak_after"),
        (renamed("meter_factor", "DR", "8"), "R1", "another name for dilution_ratio"),
        (without("decision_rule", judged_by="guard-band"), "R1", "another name for decision_rule"),
        (without("uncertainty", uncertainties={"volume_pct": 6}), "R1", "name for uncertainty"),
        (setting(uncertainty={"volume_percent": 6}), "R1", "“uncertainty.volume_percent” is not"),
        (
            lambda campaign: campaign.item("S104").update(runs=""),
            "S104",
            "an empty cell under runs",
        ),
        (lambda campaign: campaign.item("F104").update(runs="R2"), "R2", "R1 entered for R2"),
        (
            setting(uncertainty={"volume_pct": 0.015}),
            "R1",
            "a fraction entered in place of a percentage",
        ),
        (setting(uncertainty={"weighing_mg": 0.00004}), "R1", "masses in g"),
    ],
)
def test_a_slip_withholds_the_verdict_and_its_cause_is_named(boiler, plant, subject, cause):
    plant(boiler)
    results = boiler.results()
    assert [f for f in contradictions(results) if f["subject"] == subject and cause in f["message"]]
    verdicts = [results["summary"], *results["means"], *results["runs"]]
    assert {one["conforms"] for one in verdicts} == {None}


def test_filters_in_g_that_are_heavy_enough_for_mg_are_finer_than_their_balance(sound):
    campaign = sound("plain", runs=1)
    campaign.remove("W1", "CW1")
    campaign.weighing("F1", "tare")["readings"] = ["23.13914"]
    campaign.weighing("F1", "gross")["readings"] = ["23.14571"]
    (found,) = contradictions(campaign.results())
    assert "the balance reads to 0.01 mg" in found["message"]


def test_masses_in_micrograms_are_too_heavy_for_a_filter(example):
    campaign = example("plain")
    in_readings(lambda mg: mg * 1000)(campaign)
    assert any("1,000 times smaller" in f["message"] for f in contradictions(campaign.results()))


def test_a_mean_of_readings_with_many_digits_is_no_slip(sound):
    campaign = sound("plain", runs=1)
    campaign.weighing("F1", "tare")["readings"] = ["80.3333333333"]
    campaign.set_net("F1", "6")
    assert campaign.findings() == set()


@pytest.mark.parametrize(
    ("plant", "subject", "said"),
    [
        (
            lambda campaign: campaign.weighing("F104", "gross").update(time="2027-11-11 08:24"),
            "F104",
            "is dated 2027-11-11",
        ),
        (in_runs("R2", meter_start_m3=lambda _: "412.95"), "R2", "R1 and R2 overlap"),
        (in_runs("R1", barometer_hpa=lambda _: 749), "R1", "The barometer reading of R1"),
        (in_runs("R3", meter_pressure_hpa=lambda _: 746), "R3", "The meter pressure of R3"),
    ],
)
def test_a_value_that_changes_no_verdict_is_only_noted(boiler, plant, subject, said):
    plant(boiler)
    results = boiler.results()
    (noted,) = (found for found in results["findings"] if found["code"] == "implausible")
    assert noted["severity"] == "note"
    assert noted["subject"] == subject
    assert said in noted["message"]
    assert results["summary"]["conforms"] is True


def test_a_wrong_date_that_decides_which_series_counts_withholds_the_verdict(boiler):
    boiler.weighings[-1]["time"] = "2027-11-11 12:56"
    assert [found["subject"] for found in contradictions(boiler.results())] == ["S105"]


def test_a_heading_that_is_not_known_is_harmless_while_its_tests_passed(boiler):
    boiler.run("R3")["leak_after"] = "pass"
    renamed("leak_after", "leak_test_after")(boiler)
    assert boiler.results()["summary"]["conforms"] is True


def test_a_slip_in_an_invalid_run_that_takes_the_others_rinse_withholds_the_verdict(sound):
    campaign = sound("plain")
    campaign.weighing("F1", "gross")["readings"] = ["1560"]
    assert campaign.valid_runs() == ["R2"]
    assert campaign.results()["summary"]["conforms"] is None


@pytest.mark.parametrize(
    ("method", "item", "mg"), [("plain", "F1", "256"), ("dbfz-tk03", "P13", "1350")]
)
def test_of_two_runs_that_disagree_only_the_one_with_more_against_it_is_doubted(
    sound, method, item, mg
):
    campaign = sound(method)
    campaign.weighing(item, "gross")["readings"] = [mg] * 3
    assert {found["subject"] for found in contradictions(campaign.results())} == {"F1", item}


@pytest.mark.parametrize(
    ("o2_pct", "co2_pct", "code"),
    [
        ("3", "6.9", "contradiction"),
        ("13", "75", "contradiction"),
        ("13", "0.8", "implausible"),
        ("3", "13", None),
    ],
)
def test_oxygen_and_carbon_dioxide_have_to_suit_each_other(sound, o2_pct, co2_pct, code):
    campaign = sound("plain", runs=1)
    campaign.run("R1").update(o2_pct=o2_pct, co2_pct=co2_pct)
    assert {found for found, _, _ in campaign.findings()} == ({code} if code else set())


@pytest.mark.parametrize(
    ("volume_m3", "code"), [("5", None), ("15", "implausible"), ("15.01", "contradiction")]
)
def test_a_pump_draws_30_m3_an_hour_at_most(sound, volume_m3, code):
    campaign = sound("plain", runs=1)
    campaign.run("R1").update(volume_stp_m3=volume_m3, nozzle_mm=None)
    assert {found for found, _, _ in campaign.findings()} == ({code} if code else set())


@pytest.mark.parametrize(
    ("name", "plant", "cause"),
    [
        ("dbfz-tk03", renamed("tunnel_co2_pct", "co2_tunnel"), "another name for tunnel_co2_pct"),
        ("dbfz-tk03", in_runs(tunnel_co2_pct=lambda _: None), "missing or misnamed tunnel_co2_pct"),
        ("dbfz-tk03", in_runs(tunnel_co2_pct=lambda pct: pct * 7), "The dilution ratio of R1"),
        ("ns-3058", in_runs("R1", weight_in_mean=lambda share: share * 10), "decimal mark"),
    ],
)
def test_a_slip_in_a_tunnels_figures_withholds_the_verdict(example, name, plant, cause):
    plant(campaign := example(name))
    results = campaign.results()
    assert results["summary"]["conforms"] is None
    assert cause in " ".join(found["message"] for found in contradictions(results))


@pytest.mark.parametrize(("site_hpa", "conforms"), [(824, False), (748, None)])
def test_a_site_may_lie_far_above_the_weighing_room_but_is_not_in_mmhg(boiler, site_hpa, conforms):
    for run in boiler.runs:
        run |= {column: site_hpa for column in run if column.endswith("_hpa")}
    assert boiler.results()["summary"]["conforms"] is conforms


def test_a_reason_may_hold_a_semicolon_in_every_row(boiler):
    MMHG(boiler)
    boiler.confirmations = [
        {"value": f"R{number} meter_pressure_hpa 746", "reason": "Suction side; checked twice"}
        for number in (1, 2, 4, 5)
    ]
    assert boiler.results()["summary"]["conforms"] is False


def confirm_all(campaign):
    quoted = (
        found["message"].split("“")[-1].split("”")[0]
        for found in contradictions(campaign.results())
    )
    campaign.confirmations = [
        {"value": value, "reason": "The meter stands before the pump.", "operator": "OP1"}
        for value in dict.fromkeys(quoted)
    ]


@pytest.mark.parametrize(
    "plant",
    [
        MMHG,
        in_readings(lambda mg: mg + 100, "B102"),
        renamed("leak_after", "leak_test_after"),
        setting(uncertainty={"volume_pct": 0.015}),
    ],
)
def test_a_value_that_is_confirmed_as_its_finding_says_gives_the_verdict_back(boiler, plant):
    plant(boiler)
    confirm_all(boiler)
    results = boiler.results()
    assert results["summary"]["conforms"] is not None
    assert {
        (found["severity"], "(OP1): The meter stands before the pump." in found["message"])
        for found in contradictions(results)
    } == {("note", True)}


def test_a_confirmation_holds_only_for_the_figure_that_it_names(boiler):
    MMHG(boiler)
    confirm_all(boiler)
    boiler.run("R2")["meter_pressure_hpa"] = 740
    doubted = [f for f in contradictions(boiler.results()) if f["severity"] == "deviation"]
    assert [found["subject"] for found in doubted] == ["R2"]


@pytest.mark.parametrize("name", WORKED_EXAMPLES)
def test_runs_that_really_differ_contradict_nothing(name):
    assert evaluate(read_campaign(worked_example(name)).records).contradictions == []


def test_runs_at_different_levels_of_output_are_not_each_others_peers(sound):
    campaign = sound("plain", runs=4)
    campaign.set_net("F4", "48")
    assert ("contradiction", "deviation", "F4") in campaign.findings()
    campaign.run("R4")["output_level"] = "low"
    assert campaign.findings() == set()


def test_the_manual_gives_the_share_of_planted_slips_that_are_caught_and_the_false_alarms():
    examples = [read_campaign(f.parent).records for f in sorted(ROOT.glob("examples/*/*.toml"))]
    assert {records.method.id for records in examples} == set(method_ids())
    outcomes, chance = defaultdict(Counter), random.Random(2066)
    for records in examples:
        for _ in range(5):
            for slip, outcome in trial(records, chance).items():
                outcomes[slip][outcome] += 1
                outcomes["**All slips**"][outcome] += 1
        for _ in range(40):
            outcomes["**No slip**"][alarm(evaluate(varied(records, chance)))] += 1

    def share(name, *alarms):
        return round(100 * sum(outcomes[name][one] for one in alarms) / outcomes[name].total())

    rows = [
        f"| {name} | {counts.total()} | {share(name, 'withheld')} % | {share(name, 'noted')} % |"
        for name, counts in outcomes.items()
    ]
    manual = (ROOT / "docs" / "findings.md").read_text(encoding="utf-8")
    assert [row for row in rows if row not in manual] == []
    assert share("**All slips**", "withheld", "noted") >= 88
    assert share("**No slip**", "withheld") <= 2
