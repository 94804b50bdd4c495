"""This module defines the errors that dustledger raises when it refuses input or cannot go on."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

_MAX_VALUE_LENGTH = 60


@dataclass(frozen=True)
class Problem:
    """A problem is one fault in the input: where it is, what was found and what was expected."""

    file: str
    expected: str
    row: int | None = None
    column: str | None = None
    value: str | None = None

    def __str__(self) -> str:
        where = [self.file]
        if self.row is not None:
            where.append(f"row {self.row}")
        if self.column is not None:
            where.append(f"{'key' if self.file.endswith('.toml') else 'column'} {self.column}")
        return f"{', '.join(where)}: {self._describe_value()}expected {self.expected}"

    def _describe_value(self) -> str:
        if self.value is None:
            return ""
        if not self.value:
            return "found nothing, "
        ellipsis = "…" if len(self.value) > _MAX_VALUE_LENGTH else ""
        return f"found {self.value[:_MAX_VALUE_LENGTH] + ellipsis!r}, "


class InputError(ValueError):
    """The input was refused, and nothing was stored. `problems` lists the faults in files."""

    def __init__(self, message: str, problems: Iterable[Problem] = ()) -> None:
        self.problems = tuple(problems)
        super().__init__("\n  ".join([message, *map(str, self.problems)]))

    @classmethod
    def listing(cls, problems: Iterable[Problem]) -> "InputError":
        """Return an error that lists each problem once, sorted by file and row."""
        distinct = sorted(dict.fromkeys(problems), key=lambda p: (p.file, p.row or 0))
        count = "1 problem" if len(distinct) == 1 else f"{len(distinct)} problems"
        return cls(f"The input has {count}:", distinct)


class StepRefusedError(InputError):
    """The method does not allow a step.

    `steps` lists what a quality manager would have to allow, and `not_before` is the time to wait
    for, if there is one.
    """

    def __init__(
        self, message: str, not_before: datetime | None, steps: Iterable[tuple[str, str]]
    ) -> None:
        super().__init__(message)
        self.not_before, self.steps = not_before, tuple(steps)


class NotFoundError(InputError):
    """The lab has nothing with the given code or name."""


class NotAllowedError(InputError):
    """The person's roles do not permit the action."""


class LabError(RuntimeError):
    """The lab's ledger or this machine has a fault, although the input may be sound."""
