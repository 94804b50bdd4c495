"""This module holds the options with which a user settles what a file leaves ambiguous."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict

# This file lies beside a lab's own files, and says how to read them.
MAPPING_FILE = "mapping.toml"

DateOrder = Literal["day-first", "month-first", "year-first"]

_FLAGS = {
    "date_order": "--date-order day-first or --date-order month-first",
    "decimal_mark": "--decimal-mark point or --decimal-mark comma",
}


class ParseOptions(BaseModel):
    """Parse options state a file's date order, decimal mark and log channels."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    date_order: DateOrder | None = None
    decimal_mark: Literal["point", "comma"] | None = None
    # This maps a quantity to the log channel that holds it. An empty name means that none does.
    channels: dict[str, str] = {}

    @property
    def mark(self) -> str | None:
        """Return the decimal mark as a character, or None if none is stated."""
        return self.decimal_mark and {"point": ".", "comma": ","}[self.decimal_mark]

    def with_defaults(self, defaults: Self) -> Self:
        """Return these options, with the unset ones taken from `defaults`."""
        given = self.model_dump(exclude_defaults=True)
        channels = {**defaults.channels, **self.channels}
        return defaults.model_copy(update={**given, "channels": channels})


class AmbiguousError(ValueError):
    """A cell could mean two things, and the parse option named by `key` would settle it."""

    def __init__(self, message: str, key: str) -> None:
        super().__init__(message)
        self.key = key


def expected_text(error: ValueError) -> str:
    """Return what a parser expected, with the flag to use if the cell was ambiguous."""
    if isinstance(error, AmbiguousError):
        return f"{error}. Settle it with {_FLAGS[error.key]}"
    return str(error)
