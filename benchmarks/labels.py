"""Time 480 labels against the same sheets made from qrcode's own SVG images.

Usage: ./benchmark labels
"""

import sys
from itertools import islice

import qrcode
import weasyprint
from qrcode.image.svg import SvgPathImage
from timing import Scoreboard, cost_of, median_s

from dustledger.lab.codes import candidate_codes
from dustledger.labels.label import Label
from dustledger.labels.sheet import label_sheets

CODES = list(islice(candidate_codes("SYNTHETIC", "F", "filter"), 480))
LABELS = [Label(code, f"F{n}", ("Filter", f"R{n}", "SYNTHETIC")) for n, code in enumerate(CODES)]


def from_svg_images() -> None:
    """Render the labels with an SVG image for each QR code, which is the baseline."""
    cells = [
        f"<div>{qrcode.make(label.code, image_factory=SvgPathImage).to_string().decode()}"
        f"<p><b>{label.name}</b><br>{label.code}<br>{'<br>'.join(label.lines)}</p></div>"
        for label in LABELS
    ]
    style = (
        "@page { size: A4; margin: 20mm 7mm } body { margin: 0; font-size: 7pt } p { margin: 0 }"
        "div { display: inline-block; width: 48.5mm; height: 25.4mm; vertical-align: top }"
        "svg { float: left; width: 19mm; height: 19mm }"
    )
    weasyprint.HTML(string=f"<style>{style}</style>{''.join(cells)}").write_pdf()


WAYS = {"ours": lambda: label_sheets("S", LABELS), "svg": from_svg_images, "nothing": lambda: None}

if __name__ == "__main__" and sys.argv[1:]:
    WAYS[sys.argv[1]]()
elif __name__ == "__main__":
    # Each way runs in its own process, so that its garbage collection does not slow another.
    turns = [{way: cost_of([sys.executable, __file__, way]) for way in WAYS} for _ in range(3)]
    ours_s, baseline_s, start_s = (median_s([turn[way] for turn in turns]) for way in WAYS)
    ours_s, baseline_s = ours_s - start_s, baseline_s - start_s
    board, ratio = Scoreboard(), baseline_s / ours_s
    board.row(
        ratio >= 8,
        *("480 labels", f"{ours_s:.1f} s", f"{baseline_s:.1f} s, qrcode's SVG images"),
        *(f"{ratio:.1f} × as fast", "8 ×"),
    )
    sys.exit(board.missed)
