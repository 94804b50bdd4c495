"""Labels as a PDF: on A4 sheets, or a page each for a roll."""

from pathlib import Path

from ..errors import InputError
from ..printing.pdf import render_pdf, templates_in
from .label import Label, qr_png
from .stock import DEFAULT_SHEET, STOCKS, Stock

# 29 modules of 0.66 mm, quiet zone included: five dots each on a 203 dpi printer.
_LARGEST_SYMBOL_MM = 19.2
_LARGEST_OFFSET_MM = 10


def label_sheets(
    title: str,
    labels: list[Label],
    stock: Stock = STOCKS[DEFAULT_SHEET],
    start: int = 1,
    offset_mm: tuple[float, float] = (0, 0),
) -> bytes:
    """`start` is the first free label of a used sheet, and `offset_mm` is right and down."""
    if not 1 <= start <= stock.per_page:
        raise InputError(f"This stock has the positions 1 to {stock.per_page}, not {start}.")
    if not all(abs(mm) <= _LARGEST_OFFSET_MM for mm in offset_mm):
        raise InputError(f"A print offset is at most {_LARGEST_OFFSET_MM} mm either way.")
    pages: dict[int, list[tuple[Label, float, float]]] = {}
    for at, label in enumerate(labels, start - 1):
        page, place = divmod(at, stock.per_page)
        left_mm, top_mm = stock.corner_mm(place)
        pages.setdefault(page, []).append((label, left_mm + offset_mm[0], top_mm + offset_mm[1]))
    width_mm, height_mm = stock.label_mm
    symbol_mm = min(_LARGEST_SYMBOL_MM, height_mm - 1)
    text_mm = width_mm - symbol_mm - 2 * stock.side_mm - 1
    template = templates_in(Path(__file__).parent / "templates").get_template("sheet.html")
    html = template.render(
        title=title,
        pages=list(pages.values()),
        stock=stock,
        symbol_mm=symbol_mm,
        text_mm=text_mm,
        # The five lines are laid out for 27 × 22 mm at 7 pt.
        font_pt=7 * min(1, text_mm / 27, (height_mm - 1) / 22),
    )
    return render_pdf(html, {label.code: qr_png(label.code) for label in labels})
