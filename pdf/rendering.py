"""Render HTML templates as PDF, escaping users' text and fetching nothing but our own fonts."""

import contextlib
import io
import re
from collections.abc import Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..errors import LabError
from ..language.current import language
from ..language.translation import phrase, tr, trn

# The fonts come from a package, so that a report looks the same on every machine.
_FONTS = {400: "Regular", 600: "Semibold"}
_FONT_FACES = "".join(
    f'@font-face {{ font-family: Dustledger; font-weight: {weight}; src: url("font:{name}") }}'
    for weight, name in _FONTS.items()
)


@cache
def load_templates(folder: Path) -> Environment:
    """Return the Jinja environment for a folder of templates, with escaping and translation."""
    templates = Environment(
        loader=FileSystemLoader(folder),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    templates.globals.update(tr=tr, trn=trn, phrase=phrase, language=language)
    return templates


def load_weasyprint() -> ModuleType:
    """Import WeasyPrint, or raise LabError with advice if the Pango library is missing."""
    try:
        # Without Pango, WeasyPrint prints advice to standard output, which may have to hold JSON.
        with contextlib.redirect_stdout(io.StringIO()):
            import weasyprint
    except OSError as error:
        raise LabError(
            "PDFs need the Pango library, which was not found. On Debian or Ubuntu run\n"
            "  sudo apt-get install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0\n"
            "and on macOS\n  brew install pango"
        ) from error
    module: ModuleType = weasyprint
    return module


def render_pdf(html: str, enclosures: Mapping[str, bytes] | None = None) -> bytes:
    """Render HTML as a PDF. With `enclosures`, it is a PDF/A-3 with these files attached."""
    weasyprint = load_weasyprint()
    assets = {f"font:{name}": font_file(name).read_bytes() for name in _FONTS.values()}

    class OwnAssetsOnly(weasyprint.URLFetcher):  # type: ignore[name-defined, misc]
        def fetch(self, url: str, headers: Any = None) -> Any:
            return weasyprint.urls.URLFetcherResponse(url, assets[url])

    class WithoutListsAndNotes(weasyprint.HTML):  # type: ignore[name-defined, misc]
        def _ua_stylesheets(self, forms: bool = False) -> list[Any]:
            return [_base_styles()]

    fetcher = OwnAssetsOnly(fail_on_errors=True)
    fonts = weasyprint.text.fonts.FontConfiguration()
    faces = weasyprint.CSS(string=_FONT_FACES, font_config=fonts, url_fetcher=fetcher)
    document = WithoutListsAndNotes(string=html, url_fetcher=fetcher)
    # A PDF's tree of names has to be sorted, which WeasyPrint leaves to us.
    attachments = [
        weasyprint.Attachment(
            file_obj=io.BytesIO(content), name=name, description=name, relationship="Data"
        )
        for name, content in sorted((enclosures or {}).items())
    ]
    archival = {"pdf_variant": "pdf/a-3b", "attachments": attachments} if attachments else {}
    return bytes(document.write_pdf(stylesheets=[faces], font_config=fonts, **archival))


@cache
def _base_styles() -> Any:
    """Return WeasyPrint's default styles, without those for list and footnote markers.

    We use no such markers, and they would cost six more computed styles for every table cell.
    """
    weasyprint = load_weasyprint()
    return weasyprint.CSS(string=re.sub(r"(?m)^(::|@counter-style ).*}$", "", weasyprint.html.UA))


def font_file(name: str) -> Path:
    """Return the path of the Source Sans Pro file for a weight, such as "Regular"."""
    spec = find_spec("font_source_sans_pro")
    if spec is None or spec.origin is None:
        raise LabError("The package font-source-sans-pro is missing. Install dustledger again.")
    return Path(spec.origin).parent / "files" / f"SourceSansPro-{name}.ttf"
