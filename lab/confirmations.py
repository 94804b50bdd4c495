"""Confirm a value that other records contradict, so that the campaign gets a verdict again."""

from ..errors import InputError
from ..language.translation import tr
from ..methods.contradictions import normalise_quoted_value
from ..methods.evaluation import evaluate
from ..methods.records import Confirmation
from .state.unit_of_work import UnitOfWork, require_reason


def confirm_value(work: UnitOfWork, campaign: str, value: str, reason: str | None) -> None:
    """Record that a contradicted value is right.

    Only a value that is contradicted now can be confirmed, so none is approved in advance.
    """
    contradictions = evaluate(work.campaign(campaign).records).contradictions
    values = (contradiction.value or "" for contradiction in contradictions)
    wanted = normalise_quoted_value(value)
    quoted = next((text for text in values if normalise_quoted_value(text) == wanted), None)
    if quoted is None:
        raise InputError(tr("No record contradicts “{value}”. Load the page again.", value=value))
    reason, name = require_reason(reason), work.account.name
    work.record(campaign, Confirmation(value=quoted, reason=reason, operator=name, time=work.now))


def withdraw_confirmation(work: UnitOfWork, campaign: str, value: str, reason: str | None) -> None:
    """Withdraw every confirmation of a value, or raise InputError if there is none."""
    confirmations = work.campaign(campaign).records.confirmations
    wanted = normalise_quoted_value(value)
    matching = [c for c in confirmations if normalise_quoted_value(c.value) == wanted]
    if not matching:
        raise InputError(tr("“{value}” has not been confirmed.", value=value))
    for confirmation in matching:
        work.withdraw(campaign, confirmation, require_reason(reason))
