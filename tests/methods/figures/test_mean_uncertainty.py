"""The uncertainty of a mean, whose runs share the errors of their instruments (GUM 5.2)."""

import GTC
import pytest
from GTC import ureal

import dustledger
from support.expected import EXAMPLE


def only_the_volume(sound, runs=4):
    """Every run finds 10 mg/m³, with U = 0.4 mg/m³ from its volume alone."""
    campaign = sound("plain", runs=runs)
    campaign.remove("W1", "CW1")
    campaign.settings["uncertainty"] = {"weighing_mg": 0, "o2_pct": 0, "volume_pct": 2}
    return campaign


def u_of_the_mean(campaign):
    return campaign.results()["summary"]["expanded_uncertainty"]


def test_the_examples_mean_agrees_with_gtc(example):
    campaign = example("pellet-boiler")
    items = {row["item"]: row for row in campaign.results()["items"]}
    change = {
        name: ureal(row["gross_mg"], 0.04) - ureal(row["tare_mg"], 0.04)
        for name, row in items.items()
    }

    def net(name):
        alike = (n for n, row in items.items() if row["kind"] == items[name]["kind"])
        controls = [change[n] for n in alike if items[n]["role"] == "control"]
        return change[name] - sum(controls) / len(controls)

    media = {f"R{n}": net(f"F{103 + n}") + net(f"S{103 + n}") for n in range(1, 6)}
    meter, hpa, kelvin, o2 = ureal(1, 0.015), ureal(0, 3), ureal(273.15, 1), ureal(0, 0.2)
    results = []
    for rinse, served in (("B102", ["R1", "R2", "R3"]), ("B103", ["R4", "R5"])):
        for name in set(served) - {"R3"}:
            run = {k: float(v) for k, v in campaign.run(name).items() if k[:2] in ("me", "o2")}
            dust = media[name] * (1 + net(rinse) / sum(media[other] for other in served))
            volume = (run["meter_end_m3"] - run["meter_start_m3"]) * run["meter_factor"] * meter
            volume *= (run["meter_pressure_hpa"] + hpa) / 1013.25
            volume *= 273.15 / (run["meter_temperature_c"] + kelvin)
            results.append(dust / volume * 8 / (21 - run["o2_pct"] - o2))
    mean = sum(results) / 4
    found = dustledger.evaluate(EXAMPLE)
    assert round(mean.x, 2) == 16.89
    assert round(2 * mean.u, 2) == 0.78
    assert found.summary["expanded_uncertainty"] == pytest.approx(2 * mean.u)
    parts = dict(zip(found.mean_budget.input, found.mean_budget.uncertainty, strict=True))
    assert parts["oxygen"] == pytest.approx(GTC.component(mean, o2))
    assert parts["volume"] == pytest.approx(GTC.component(mean, meter))
    assert found.mean_budget.share_pct.sum() == pytest.approx(100)


def test_a_guard_band_does_not_pass_the_example_at_a_limit_of_17_5(example):
    campaign = example("pellet-boiler")
    campaign.settings["limit_mg_m3"] = 17.5
    assert campaign.results()["summary"]["conforms"] is False


def test_the_scatter_between_runs_stands_beside_the_mean_and_is_no_part_of_it(sound):
    campaign = only_the_volume(sound, runs=2)
    campaign.set_net("F1", "4.8")
    campaign.set_net("F2", "7.2")
    summary = campaign.results()["summary"]
    assert summary["standard_deviation"] == pytest.approx(8**0.5)
    assert summary["expanded_uncertainty"] == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("meters", "count"), [("AAAA", 1), (["M 1", "m1", "M1", "M1"], 1), ("AABB", 2), ("ABCD", 4)]
)
def test_only_several_gas_meters_average_out(sound, meters, count):
    campaign = only_the_volume(sound)
    for run, meter in zip(campaign.runs, meters, strict=True):
        run["gas_meter"] = meter
    assert u_of_the_mean(campaign) == pytest.approx(0.4 / count**0.5)


@pytest.mark.parametrize("is_named", [True, False])
def test_trains_side_by_side_have_a_gas_meter_each_and_keep_it(sound, is_named):
    campaign = only_the_volume(sound)
    for first, second in (campaign.runs[:2], campaign.runs[2:]):
        second.update(start=first["start"], end=first["end"])
        second["parallel_to"] = first["run"] if is_named else None
    assert u_of_the_mean(campaign) == pytest.approx(0.4 / 2**0.5)


@pytest.mark.parametrize(("random_pct", "u"), [(1.2, 0.2 * (1.6**2 + 0.6**2) ** 0.5), (9, 0.2)])
def test_only_the_part_that_the_lab_states_as_random_shrinks(sound, random_pct, u):
    campaign = only_the_volume(sound)
    campaign.settings["random_uncertainty"] = {"volume_pct": random_pct}
    assert u_of_the_mean(campaign) == pytest.approx(u)
    budget = dustledger.evaluate(campaign.write()).budget.query("run == 'R1'")
    assert budget[["input", "subject", "uncertainty"]].values.tolist() == [
        ["volume", "R1", pytest.approx(0.2)]
    ]


@pytest.mark.parametrize(
    "method", ["tfz", "dbfz-tk03", "dilution-tunnel", "ns-3058", "cen-ts-15883-at-de"]
)
def test_without_weighing_a_mean_is_as_uncertain_as_its_runs(example, method):
    campaign = example(method)
    campaign.settings["uncertainty"] = {"weighing_mg": 0}
    results = campaign.results()
    summary = results["summary"]
    result, u = {
        "mg/m³": ("concentration_ref_mg_m3", "expanded_uncertainty_mg_m3"),
        "g/kg": ("factor_g_kg", "factor_uncertainty_g_kg"),
    }[summary["unit"]]
    least = min(run[u] / run[result] for run in results["runs"])
    assert summary["expanded_uncertainty"] / summary["mean"] > 0.9999 * least


@pytest.mark.parametrize(
    ("rule", "own", "said"),
    [
        ("guard-band", {"volume_pct": 2, "weighing_mg": 0.05}, "own figures: O₂"),
        ("guard-band", {"volume_pct": 2, "weighing_mg": 0.05, "o2_pct": 0.2}, None),
        ("simple", {}, None),
    ],
)
def test_a_verdict_that_uses_u_says_if_u_rests_on_our_defaults(sound, rule, own, said):
    campaign = sound("plain")
    campaign.settings |= {"decision_rule": rule, "uncertainty": own}
    remarks = campaign.results()["summary"]["remarks"]
    assert [remark.endswith(said) for remark in remarks] == ([True] if said else [])
