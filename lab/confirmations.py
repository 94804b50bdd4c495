"""Confirming a value that other records contradict, which gives a campaign its verdict back."""

from ..errors import InputError
from ..language.translation import tr
from ..methods.contradictions import as_key
from ..methods.evaluation import evaluate
from ..methods.records import Confirmation
from .act import Act, reason_given


def confirm_value(act: Act, campaign: str, value: str, reason: str | None) -> None:
    """Only a value that is in doubt now can be confirmed, so none is waved through in advance."""
    doubted = (
        found.value or "" for found in evaluate(act.campaign(campaign).records).contradictions
    )
    quoted = next((one for one in doubted if as_key(one) == as_key(value)), None)
    if quoted is None:
        raise InputError(tr("“{value}” is not in doubt. Load the page again.", value=value))
    why, who = reason_given(reason), act.who.name
    act.record(campaign, Confirmation(value=quoted, reason=why, operator=who, time=act.now))


def withdraw_confirmation(act: Act, campaign: str, value: str, reason: str | None) -> None:
    confirmations = act.campaign(campaign).records.confirmations
    if not (given := [one for one in confirmations if as_key(one.value) == as_key(value)]):
        raise InputError(tr("“{value}” has not been confirmed.", value=value))
    for confirmation in given:
        act.withdraw(campaign, confirmation, reason_given(reason))
