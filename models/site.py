"""Read `lab.toml`, which names a lab's database and Prefect server if they are elsewhere."""

import re
import tomllib
from dataclasses import dataclass, fields
from pathlib import Path

from ..errors import InputError, Problem

SITE_FILE = "lab.toml"
DATABASE_URL = "a URL such as postgresql://USER:PASSWORD@HOST/NAME"
_PATTERNS = {
    "database": (r"postgres(ql)?://\S*/[^/\s]+.*", DATABASE_URL),
    "prefect_url": (r"https?://[^\s@?#]+/api/?", "a URL such as http://HOST:4200/api"),
    "prefect_auth": (r".+", "the server's USER:PASSWORD"),
    "work_pool": (r"[\w.-]+", "a name of letters, digits and hyphens"),
}


@dataclass(frozen=True)
class Site:
    """A site holds the settings of `lab.toml`, all of which are optional."""

    database: str | None = None
    prefect_url: str | None = None
    prefect_auth: str | None = None
    work_pool: str | None = None

    @property
    def pool(self) -> str | None:
        """Return the name of the Prefect work pool, or None if `serve` runs the flows itself."""
        return self.prefect_url and (self.work_pool or "dustledger")


def is_database_url(text: str) -> bool:
    """Tell whether the text has the form of a PostgreSQL URL."""
    return re.fullmatch(_PATTERNS["database"][0], text) is not None


def read_site(lab: Path) -> Site:
    """Read a lab's `lab.toml`, or return the defaults if it has none."""
    try:
        return _parse_site(tomllib.loads((lab / SITE_FILE).read_text(encoding="utf-8-sig")))
    except (FileNotFoundError, NotADirectoryError):
        return Site()
    except (tomllib.TOMLDecodeError, UnicodeError) as error:
        problem = Problem(SITE_FILE, f'lines such as key = "text", in UTF-8 ({error})')
        raise InputError.listing([problem]) from None


def _parse_site(settings: dict[str, object]) -> Site:
    """Check the settings. An error never quotes a value, since it may hold a password."""
    known, problems = ", ".join(field.name for field in fields(Site)), []
    for key, value in settings.items():
        pattern, expected = _PATTERNS.get(key, ("", f"one of the keys {known}"))
        if not (pattern and isinstance(value, str) and re.fullmatch(pattern, value)):
            problems.append(Problem(SITE_FILE, expected, column=key))
        elif key in ("work_pool", "prefect_auth") and "prefect_url" not in settings:
            problems.append(Problem(SITE_FILE, "a prefect_url beside it", column=key))
    if problems:
        raise InputError.listing(problems)
    return Site(**{key: str(value) for key, value in settings.items()})
