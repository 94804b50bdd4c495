"""The campaign as a whole: its lifecycles, its evaluation, and its papers."""

from collections.abc import Callable
from datetime import datetime

from prefect import flow, task
from prefect.cache_policies import NO_CACHE

from ..labels.label import label_for
from ..labels.sheet import label_sheets
from ..language.current import language, speaking
from ..methods.evaluation import Evaluation, conclude
from ..methods.evaluation import evaluate as evaluate_records
from ..methods.findings import Finding
from ..methods.vocabulary import Lifecycle
from ..methods.wording import count_of_items
from ..reports.measuring_report import measuring_report
from ..reports.workbook import results_workbook
from ..schemas.results import Results
from .batch import Batch, Bookmark, read
from .lifecycles import cut_and_freeze, evaporate_rinses, prepare, recover
from .progress import announce

_LIFECYCLES: dict[Lifecycle, tuple[str, Callable[[Bookmark], list[Finding]]]] = {
    "preparation": ("Preparation", prepare),
    "cutting": ("Cutting and freezing", cut_and_freeze),
    "recovery": ("Recovery after sampling", recover),
    "rinse": ("Rinse evaporation", evaporate_rinses),
}


class Outcome:
    """Not a dataclass, because Prefect would walk and copy all that one holds."""

    def __init__(self, evaluation: Evaluation) -> None:
        self.evaluation = evaluation
        self.results = Results(evaluation)
        self.files: dict[str, bytes] = {}


@flow(name="campaign", flow_run_name="{bookmark.campaign}")
def process_campaign(bookmark: Bookmark, now: datetime) -> Outcome:
    """From the records in the ledger to a draft report."""
    findings = []
    for lifecycle, (title, lifecycle_flow) in _LIFECYCLES.items():
        if size := Batch(bookmark, lifecycle).size:
            announce(f"{title}: {count_of_items(size)}")
            findings += lifecycle_flow(bookmark)
    outcome = evaluate(bookmark, findings)
    outcome.files = {
        "report.pdf": draft_report(bookmark, outcome, now),
        "labels.pdf": print_labels(bookmark),
        **tabulate(bookmark, outcome),
    }
    return outcome


@task(cache_policy=NO_CACHE)
def evaluate(bookmark: Bookmark, of_lifecycles: list[Finding]) -> Outcome:
    announce("Evaluating")
    _, trails = read(bookmark)
    return Outcome(conclude(trails, of_lifecycles))


@task(cache_policy=NO_CACHE)
def draft_report(bookmark: Bookmark, outcome: Outcome, now: datetime) -> bytes:
    announce("Drafting the report")
    stored, _ = read(bookmark)
    with speaking(stored.records.campaign.language):
        # Findings are worded as they are found, and those of the results are always in English.
        english = language() == "en"
        worded = outcome.evaluation if english else evaluate_records(stored.records)
        return measuring_report(worded, stored, now)


@task(cache_policy=NO_CACHE)
def print_labels(bookmark: Bookmark) -> bytes:
    announce("Making the labels")
    stored, _ = read(bookmark)
    records = stored.records
    with speaking(records.campaign.language):
        labels = [label_for(records, item, stored.codes[item.item]) for item in records.items]
        return label_sheets(bookmark.campaign, labels)


@task(cache_policy=NO_CACHE)
def tabulate(bookmark: Bookmark, outcome: Outcome) -> dict[str, bytes]:
    stored, _ = read(bookmark)
    return {
        "results.json": outcome.results.to_json().encode(),
        "results.xlsx": results_workbook(outcome.results, stored),
    }
