"""The lab's findings: each is raised once, and stays open until a person closes it."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from ..errors import InputError, NotFoundError
from ..language.translation import tr
from ..schemas.forms import refusal
from .act import Act, plain_text
from .quality_records import LabFinding
from .register import Register


@dataclass(frozen=True)
class Observation:
    code: str
    # What it is about. A code and subject have one open finding at most.
    subject: str
    message: str
    # Of its latest evidence. What was there before a finding was closed raises no other.
    time: datetime
    link: str | None = None


def closed_at(state: Register, code: str, subject: str) -> datetime | None:
    last = state.last_finding(f"{code} {subject}")
    return last.closing.time if last and last.closing else None


def raise_findings(work: Act, job: str, observations: Iterable[Observation]) -> list[LabFinding]:
    raised = []
    for new in observations:
        topic = f"{new.code} {new.subject}"
        last = work.register.last_finding(topic)
        if last is None or (last.closing is not None and new.time > last.closing.time):
            body = {"job": job, "code": new.code, "message": new.message, "link": new.link}
            work.write(None, ("finding", "raised"), topic, body)
            raised.append(work.register.findings[work.register.seq])
    return raised


def close_finding(work: Act, number: int, cause: str, action: str) -> None:
    if (finding := work.register.findings.get(number)) is None:
        raise NotFoundError(tr("There is no finding {number}.", number=number))
    if finding.closing is not None:
        raise InputError(tr("{name} has closed this finding already.", name=finding.closing.by))
    texts = {"cause": plain_text(cause), "action": plain_text(action)}
    if empty := [name for name, text in texts.items() if text is None]:
        raise refusal((name, tr("a value")) for name in empty)
    work.write(None, ("finding", "closed"), finding.topic, {"number": number, **texts})
