"""Labels on A4 sheets."""

from dataclasses import dataclass
from pathlib import Path

from ..printing.pdf import render_pdf, templates_in
from .label import Label, qr_png


@dataclass(frozen=True)
class Stock:
    columns: int
    rows: int
    width_mm: float
    height_mm: float
    left_mm: float
    top_mm: float

    def corner_mm(self, place: int) -> tuple[float, float]:
        row, column = divmod(place, self.columns)
        return self.left_mm + column * self.width_mm, self.top_mm + row * self.height_mm


# The nearest to the 2 × 5 cm of DBFZ's procedures that leaves room for a piece's four facts.
ZWECKFORM_3657 = Stock(columns=4, rows=10, width_mm=48.5, height_mm=25.4, left_mm=8, top_mm=21.43)


def label_sheets(title: str, labels: list[Label], stock: Stock = ZWECKFORM_3657) -> bytes:
    per_sheet = stock.columns * stock.rows
    sheets = [labels[start : start + per_sheet] for start in range(0, len(labels), per_sheet)]
    template = templates_in(Path(__file__).parent / "templates").get_template("sheet.html")
    html = template.render(title=title, sheets=sheets, stock=stock)
    return render_pdf(html, {label.code: qr_png(label.code) for label in labels})
