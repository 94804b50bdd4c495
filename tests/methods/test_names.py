"""A balance or a lot is found however its name is spelt."""

import pytest

from dustledger.importers.campaign_folder import read_campaign
from dustledger.methods.editions import CURRENT, EDITIONS
from dustledger.methods.evaluation import evaluate


def evaluated(campaign, edition=CURRENT):
    return evaluate(read_campaign(campaign.write()).records, edition)


@pytest.mark.parametrize("spelling", ["q-2609", "Q- 2609"])
def test_a_failed_lot_voids_its_runs_in_any_spelling(example, spelling):
    campaign = example("pellet-boiler")
    campaign.settings["lots"] = {spelling: {"organic_carbon": "fail"}}
    assert evaluated(campaign).mean.value is None
    assert evaluated(campaign, EDITIONS[1]).mean.value is not None


def test_a_balance_has_its_repeatability_in_any_spelling(example):
    def has_trend(name, edition=CURRENT):
        campaign = example("pellet-boiler")
        campaign.settings["balances"] = {name: {"repeatability_mg": 5}, "other": {}}
        return "trend" in {found.code for found in evaluated(campaign, edition).findings}

    assert not has_trend("B1")
    assert not has_trend("b 1")
    assert has_trend("B2")
    assert not has_trend("B1", EDITIONS[1])
    assert has_trend("b 1", EDITIONS[1])
