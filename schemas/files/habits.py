"""What a file cannot always tell of itself, and its user can."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict

# Where the habits of a lab's own files are saved, beside them.
MAPPING = "mapping.toml"

DateOrder = Literal["day-first", "month-first", "year-first"]

_FLAGS = {
    "date_order": "--date-order day-first or --date-order month-first",
    "decimal_mark": "--decimal-mark point or --decimal-mark comma",
}


class Habits(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    date_order: DateOrder | None = None
    decimal_mark: Literal["point", "comma"] | None = None
    # Which of a log's channels holds a quantity. An empty name says that none does.
    channels: dict[str, str] = {}

    @property
    def mark(self) -> str | None:
        return self.decimal_mark and {"point": ".", "comma": ","}[self.decimal_mark]

    def over(self, defaults: Self) -> Self:
        given = self.model_dump(exclude_defaults=True)
        channels = {**defaults.channels, **self.channels}
        return defaults.model_copy(update={**given, "channels": channels})


class AmbiguousError(ValueError):
    """A cell could mean two things, and the habit named by `key` would settle it."""

    def __init__(self, message: str, key: str) -> None:
        super().__init__(message)
        self.key = key


def expected_by(error: ValueError) -> str:
    if isinstance(error, AmbiguousError):
        return f"{error}. Settle it with {_FLAGS[error.key]}"
    return str(error)
