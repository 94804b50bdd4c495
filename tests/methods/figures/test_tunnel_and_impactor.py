"""The methods `dilution-tunnel` and `iso-13271`, on synthetic campaigns worked out by hand."""

from datetime import timedelta

import pytest

from dustledger.lab.state.stored_campaign import load_campaign
from dustledger.methods.evaluation import evaluate
from dustledger.models.database import Database
from dustledger.quality.release.derivation import Derivation
from dustledger.quality.release.report_check import check_report
from dustledger.reports.measuring_report import measuring_report
from support.bench import run_fields
from support.campaigns import PREPARED, SAMPLED, Campaign, minutes
from support.product import NOW, pdf_pages, store


def made(folder, method, loads, steps, readings):
    settings = {"id": "SYNTHETIC-1", "method": method, "timezone": "UTC", "limit_mg_m3": 12}
    campaign = Campaign(folder, settings)
    campaign.runs = [
        {"run": "R1", "start": SAMPLED, "end": SAMPLED + minutes(30), **run_fields(method)}
    ]
    for name, load_mg in loads.items():
        item = {"item": name, "kind": "probe" if name == "probe" else "filter"}
        campaign.items.append(
            item | ({"runs": "R1", "position": name} if load_mg else {"role": "control"})
        )
        for stage, start, treated, mg in (
            ("tare", PREPARED, steps[0], 150),
            ("gross", SAMPLED + minutes(60), steps[1], 150 + load_mg),
        ):
            campaign.weigh(name, stage, campaign.treat(name, treated, start), *[str(mg)] * readings)
    return campaign


@pytest.fixture
def tunnel(tmp_path):
    rest = [("desiccate", 24, None)]
    return made(
        tmp_path / "c", "dilution-tunnel", {"front": 4, "backup": 1, "probe": 1}, (rest, rest), 1
    )


@pytest.fixture
def impactor(tmp_path):
    steps = [[(oven, 1, c), ("desiccate", 8, None)] for oven, c in (("bake", 160), ("dry", 110))]
    return made(tmp_path / "c", "iso-13271", {"cf1": 9, "cf2": 3, "backup": 6, "C": 0}, steps, 3)


def weighty(campaign):
    return {found for found in campaign.findings() if found[1] != "note"}


def test_the_tunnels_figures(tunnel):
    tunnel.run("R1")["heating_value_mj_kg"] = 18
    # 5 m/s through 0.2 m for 1800 s are 282.74 m³; 2 % is water; at 40 °C they are 241.69 m³.
    emitted_mg = 6 * 241.69 / 0.6
    expected = {"concentration_mg_m3": 100, "emitted_mg": emitted_mg, "rate_g_h": emitted_mg / 500}
    expected |= {"factor_g_kg": emitted_mg / 2000, "factor_mg_mj": emitted_mg / 36}
    run = tunnel.result("R1")
    assert {name: run[name] for name in expected} == pytest.approx(expected, rel=1e-4)
    assert weighty(tunnel) == set()


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"tunnel_velocity_m_s": "10.1"}, ("outside-scope", "deviation")),
        ({"tunnel_temperature_c": "24"}, ("outside-scope", "deviation")),
        ({"tunnel_co2_pct": "0.8"}, ("outside-scope", "deviation")),
        ({"tunnel_co2_pct": None}, ("dilution-missing", "invalid")),
        ({"tunnel_co2_pct": None, "tunnel_velocity_m_s": None}, ("outside-scope", "invalid")),
    ],
)
def test_what_the_tunnel_is_not_for(tunnel, cells, expected):
    tunnel.run("R1").update(cells)
    assert weighty(tunnel) == {(*expected, "R1")}


def test_a_filter_has_one_minute_out_of_the_desiccator_and_a_probe_two(tunnel):
    for item in ("front", "probe"):
        tunnel.weighing(item, "gross")["time"] += timedelta(seconds=61)
    tunnel.remove("backup")
    assert weighty(tunnel) == {
        ("deadline-missed", "deviation", "front"),
        ("media-missing", "deviation", "R1"),
    }


def test_an_impactor_gives_its_fractions_and_never_a_total(impactor):
    run = impactor.result("R1")
    assert run["pm25_mg_m3"] == pytest.approx(10)
    assert run["pm10_mg_m3"] == pytest.approx(15)
    # Four weighings of 0.05 mg, with the control's, and 2 % of the volume.
    assert run["pm25_uncertainty_mg_m3"] == pytest.approx(2 * ((0.1 / 0.6) ** 2 + 0.2**2) ** 0.5)
    assert run["dust_mg"] is None
    assert run["concentration_mg_m3"] is None
    assert run["conforms"] is None
    assert weighty(impactor) == set()


@pytest.mark.parametrize(("fraction", "conforms"), [("pm25", True), ("pm10", False)])
def test_a_limit_counts_only_for_the_fraction_that_it_is_on(impactor, sound, fraction, conforms):
    impactor.settings["limit_of"] = fraction
    summary = impactor.results()["summary"]
    assert summary["mean_of"] == fraction
    assert summary["conforms"] == conforms
    of_all_dust = sound("plain")
    of_all_dust.settings["limit_of"] = fraction
    assert of_all_dust.results()["summary"]["conforms"] is None


def test_the_first_stage_need_not_be_weighed_but_the_others_must(impactor):
    impactor.weighings[:] = [row for row in impactor.weighings if row["item"] != "cf1"]
    assert weighty(impactor) == set()
    impactor.item("cf2")["position"] = None
    assert weighty(impactor) == {("weighing-missing", "invalid", "R1")}


@pytest.mark.parametrize(
    ("set_l_min", "valid"), [("19.05", True), ("19.04", False), ("21.06", False)]
)
def test_the_flow_may_be_five_percent_off(impactor, set_l_min, valid):
    impactor.run("R1")["set_flow_l_min"] = set_l_min
    assert weighty(impactor) == (set() if valid else {("flow-off-target", "invalid", "R1")})


@pytest.mark.parametrize(
    ("method", "printed", "opened"),
    [
        ("tunnel", "R1 2.42 ± 0.20 4.83 ± 0.40 1.21 ± 0.11", "Per kg of dry fuel"),
        ("impactor", "PM2.5 6.00 10.00 ± 0.52", "PM2.5"),
    ],
)
def test_the_first_page_has_the_methods_own_results(request, tmp_path, method, printed, opened):
    store(tmp_path / "lab", request.getfixturevalue(method).write())
    stored = load_campaign(Database(tmp_path / "lab"), "SYNTHETIC-1")
    report = measuring_report(evaluate(stored.records), stored, NOW)
    assert printed in pdf_pages(report)[0]
    assert check_report(report).faults == []
    assert opened in [part.name for part in Derivation(stored).figures()[1].parts]
