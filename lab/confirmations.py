"""Confirming a value that other records contradict, which gives a campaign its verdict back."""

from ..errors import InputError
from ..language.translation import tr
from ..methods.contradictions import as_key
from ..methods.evaluation import evaluate
from ..methods.records import Confirmation
from .act import Act, reason_given


def confirm_value(work: Act, campaign: str, value: str, reason: str | None) -> None:
    """Only a value that is in doubt now can be confirmed, so none is waved through in advance."""
    contradicted = (
        finding.value or "" for finding in evaluate(work.campaign(campaign).records).contradictions
    )
    quoted = next(
        (candidate for candidate in contradicted if as_key(candidate) == as_key(value)), None
    )
    if quoted is None:
        raise InputError(tr("“{value}” is not in doubt. Load the page again.", value=value))
    why, who = reason_given(reason), work.who.name
    work.record(campaign, Confirmation(value=quoted, reason=why, operator=who, time=work.now))


def withdraw_confirmation(work: Act, campaign: str, value: str, reason: str | None) -> None:
    confirmations = work.campaign(campaign).records.confirmations
    if not (
        matching := [
            candidate for candidate in confirmations if as_key(candidate.value) == as_key(value)
        ]
    ):
        raise InputError(tr("“{value}” has not been confirmed.", value=value))
    for confirmation in matching:
        work.withdraw(campaign, confirmation, reason_given(reason))
