"""The tasks that end a flow: the evaluation, and the papers made of it."""

from datetime import datetime

from prefect import task
from prefect.cache_policies import NO_CACHE

from ..exports.results import Results
from ..lab.equipment.impact import describe_impacts
from ..lab.state.lab import Lab
from ..labels.label import label_for
from ..labels.sheet import label_sheets
from ..language.current import Language, language, use_language
from ..methods.evaluation import Evaluation, complete_evaluation
from ..methods.evaluation import evaluate as evaluate_records
from ..methods.findings import Finding
from ..reports.measuring_report import measuring_report
from ..reports.workbook import results_workbook
from .batch import LedgerPosition, read
from .progress import announce


class Outcome:
    """Not a dataclass, because Prefect would walk and copy all that one holds."""

    def __init__(self, evaluation: Evaluation) -> None:
        self.evaluation = evaluation
        self.results = Results(evaluation)
        self.files: dict[str, bytes] = {}


@task(cache_policy=NO_CACHE)
def evaluate(bookmark: LedgerPosition, of_lifecycles: list[Finding] | None = None) -> Outcome:
    """The flow of one batch has not seen all lifecycles, and gives no findings."""
    announce("Evaluating")
    stored = read(bookmark)
    if of_lifecycles is None:
        return Outcome(evaluate_records(stored.records))
    return Outcome(complete_evaluation(stored.routes, of_lifecycles))


def equipment_doubts(bookmark: LedgerPosition, in_language: Language | None = None) -> list[str]:
    """Hold the campaign's records against all that the lab knows of its equipment by now."""
    with Lab(bookmark.lab) as lab, lab.read() as view:
        return describe_impacts(view, read(bookmark), in_language)


@task(cache_policy=NO_CACHE)
def draft_report(
    bookmark: LedgerPosition, outcome: Outcome, doubts: list[str], now: datetime
) -> bytes:
    announce("Drafting the report")
    stored = read(bookmark)
    with use_language(stored.records.campaign.language):
        # Findings are worded as they are found, and those of the results are always in English.
        english = language() == "en"
        worded = outcome.evaluation if english else evaluate_records(stored.records)
        return measuring_report(worded, stored, now, doubts=doubts)


@task(cache_policy=NO_CACHE)
def print_labels(bookmark: LedgerPosition) -> bytes:
    announce("Making the labels")
    stored = read(bookmark)
    records = stored.records
    with use_language(records.campaign.language):
        labels = [label_for(records, item, stored.codes[item.item]) for item in records.items]
        return label_sheets(bookmark.campaign, labels)


@task(cache_policy=NO_CACHE)
def tabulate(bookmark: LedgerPosition, outcome: Outcome) -> dict[str, bytes]:
    stored = read(bookmark)
    return {
        "results.json": outcome.results.to_json().encode(),
        "results.xlsx": results_workbook(outcome.results, stored),
    }
