"""This module defines and parses the arguments and options that several commands share."""

import getpass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from ..errors import InputError

if TYPE_CHECKING:
    from ..readers.options import ParseOptions

_Options = TypeVar("_Options", bound="ParseOptions")

CampaignFolder = Annotated[Path, typer.Argument(metavar="CAMPAIGN", help="The campaign's folder.")]
CampaignId = Annotated[str, typer.Argument(metavar="ID", help="The id from campaign.toml.")]
Lab = Annotated[Path, typer.Option("--lab", metavar="LAB", help="The lab's folder.")]
OptionalLab = Annotated[Path | None, typer.Option("--lab", metavar="LAB", help="A lab's folder.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else.")]
By = Annotated[
    str | None, typer.Option(metavar="NAME", help="Who does this [default: the system user].")
]
DateOrder = Annotated[
    str | None, typer.Option(metavar="ORDER", help="day-first or month-first, for 07/08/2026.")
]
DecimalMark = Annotated[
    str | None,
    typer.Option(metavar="point|comma", help="The decimal mark, where 1,234 is ambiguous."),
]
Channels = Annotated[
    list[str] | None,
    typer.Option("--channel", metavar="QUANTITY=NAME", help="A log's channel, as o2_pct=O2-VP."),
]


def parse_pairs(option: str, texts: list[str] | None) -> dict[str, str]:
    """Parse an option's KEY=VALUE texts into a dictionary."""
    if malformed := [text for text in texts or () if "=" not in text]:
        raise InputError(f"{option} takes the form NAME=VALUE, not {malformed[0]!r}.")
    # A heading or a channel name may contain =, but a role or a quantity never does.
    split = str.rsplit if option == "--column" else str.split
    halves = (split(text, "=", 1) for text in texts or ())
    return {key.strip(): value.strip() for key, value in halves}


def build_parse_options(model: type[_Options], **options: Any) -> _Options:
    """Build parse options from command-line values. Raise InputError for an invalid one."""
    from pydantic import ValidationError

    from ..schemas.settings import describe_expected

    aliases = {".": "point", ",": "comma", "µg": "ug"}
    options = {k: aliases.get(v, v) if isinstance(v, str) else v for k, v in options.items()}
    try:
        return model(**options)
    except ValidationError as invalid:
        fault = invalid.errors()[0]
        option = str(fault["loc"][0]).replace("_", "-").removesuffix("s")
        expected = describe_expected(fault)
        raise InputError(f"--{option} takes {expected}, not {fault['input']!r}.") from None


def resolve_actor(by: str | None) -> str:
    """Return the name given with --by, or else the name of the system user."""
    try:
        name = plain_text("--by", getpass.getuser() if by is None else by)
    except (KeyError, OSError):
        raise InputError(
            "The system user's name is unknown. Say who does this with --by NAME."
        ) from None
    if name is None:
        raise InputError("--by takes a name.")
    return name


def plain_text(option: str, text: str | None) -> str | None:
    """Return an option's text on one line, or None if it is empty.

    Unprintable characters are refused, because the text goes into the ledger for good.
    """
    on_one_line = " ".join((text or "").split())
    if not on_one_line.isprintable():
        raise InputError(f"{option} takes plain text, not {text!r}.")
    return on_one_line or None
