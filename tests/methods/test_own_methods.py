"""A lab's own method, as the manual shows it."""

import re

import pytest

import dustledger
from support.expected import ROOT

SHOWN = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/own-methods.md").read_text(), re.DOTALL)


def evaluated(campaign, text):
    campaign.settings["method"] = re.search(r'id = "(.*)"', text)[1]
    (campaign.write() / "method.toml").write_text(text)
    return dustledger.evaluate(campaign.folder)


def test_the_manuals_examples_do_what_it_says(sound, example):
    longer_wait, own_limit = SHOWN
    assert "step-too-short" in set(evaluated(sound("tfz"), longer_wait).findings.code)
    summary = evaluated(example("ns-3058"), own_limit).summary
    assert summary["unit"] == "g/h"
    assert summary["limit"] == 2.5
    assert summary["conforms"] is False


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        (
            "[sampling]\nmin_duraton_min = 20",
            "row 5, key sampling.min_duraton_min: found '20', expected the key min_duration_min",
        ),
        ("[scope]\ndilution_ratio = [20, 10]", "figures that rise"),
        ("[result]\nmeasure = 'g/kg'", "'g_kg'"),
        ("[result]\nlimit = { limit = 5, source = 'S' }", "a measure in [result]"),
        ("[routes]\nrecovery = [{ action = 'desiccate' }]", "recovery to weigh gross"),
        ("[routes]\nrecovery = [{ action = 'dessicate' }, { action = 'gross' }]", "'desiccate'"),
        ("[controls]\nmax_drift_mg = 0,5", "row 5"),
    ],
)
def test_a_mistake_is_named_with_its_place(sound, lines, said):
    with pytest.raises(dustledger.InputError, match=f"method.toml.*{re.escape(said)}"):
        evaluated(sound("tfz"), f'extends = "tfz"\nid = "own"\ntitle = "Own"\n{lines}\n')


@pytest.mark.parametrize(
    ("base", "result", "limit"),
    [("bs-3841", "measure = 'g_kg'", None), ("pd-6434", "limit = { limit = 3, source = 'S' }", 3)],
)
def test_no_part_of_a_limit_is_inherited_with_another_meaning(example, base, result, limit):
    campaign = example(base)
    for run in campaign.runs:
        run["fuel_dry_kg"] = 3
    text = f'extends = "{base}"\nid = "own"\ntitle = "Own"\n[result]\n{result}\n'
    assert evaluated(campaign, text).summary["limit"] == limit
