"""Arguments and options that several commands share."""

import getpass
from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError

CampaignFolder = Annotated[Path, typer.Argument(metavar="CAMPAIGN", help="The campaign's folder.")]
CampaignId = Annotated[str, typer.Argument(metavar="ID", help="The id from campaign.toml.")]
Lab = Annotated[Path, typer.Option("--lab", metavar="LAB", help="The lab's folder.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else.")]
By = Annotated[
    str | None, typer.Option(metavar="NAME", help="Who does this [default: the system user].")
]


def who(by: str | None) -> str:
    try:
        name = plain_text("--by", getpass.getuser() if by is None else by)
    except (KeyError, OSError):
        raise InputError("The system names no user. Say who does this with --by NAME.") from None
    if name is None:
        raise InputError("--by takes a name.")
    return name


def plain_text(option: str, text: str | None) -> str | None:
    """What goes into the ledger for good is checked first."""
    on_one_line = " ".join((text or "").split())
    if not on_one_line.isprintable():
        raise InputError(f"{option} takes plain text, not {text!r}.")
    return on_one_line or None
