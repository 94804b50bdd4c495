"""An empty campaign that explains itself."""

from pathlib import Path
from zoneinfo import ZoneInfo

import tomli_w
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from tzlocal import get_localzone_name

from ..errors import InputError
from ..language.phrases import one_of
from ..methods.catalog import method_ids, shipped_method
from ..methods.definition import Method
from ..methods.wording import rule_in_words
from .columns import STORED_ONLY, TABLES, Column
from .export import csv_file


def blank_campaign(campaign_id: str, method_id: str) -> dict[str, bytes]:
    if method_id not in method_ids():
        raise InputError(f"There is no method {method_id!r}. Choose {one_of(method_ids())}.")
    method = shipped_method(method_id)
    tables = {
        name: [column for column in columns if column.meaning != STORED_ONLY]
        for name, columns in TABLES.items()
        if name != "overrides"
    }
    # These are TOML and Markdown, so nothing is escaped as for HTML.
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    facts = {
        "identity": tomli_w.dumps({"id": campaign_id, "method": method_id}).strip(),
        "timezone": get_localzone_name() or "UTC",
        "method": method,
        "tables": tables,
        "rule_in_words": rule_in_words,
    }
    return {
        **{
            name: templates.get_template(f"{name}.jinja").render(facts).encode()
            for name in ("campaign.toml", "README.md")
        },
        **{
            f"{name}.csv": csv_file(_header(name, columns, method), [], ZoneInfo("UTC"))
            for name, columns in tables.items()
        },
    }


def _header(table: str, columns: list[Column], method: Method) -> list[str]:
    names = [column.name for column in columns]
    if table == "weighings":
        readings = method.routes.preparation[-1].readings or 1
        names[-1:-1] = [f"reading_{number}_mg" for number in range(1, readings + 1)]
    return names
