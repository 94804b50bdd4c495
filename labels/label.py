"""What an item's label says, to a scanner and to a person."""

import io
from dataclasses import dataclass

import qrcode
from PIL import Image

from ..language.phrases import capitalised, day
from ..language.translation import tr
from ..methods.records import Item, Records
from ..methods.wording import what_it_is


@dataclass(frozen=True)
class Label:
    code: str
    name: str
    lines: tuple[str, ...]


def label_for(records: Records, item: Item, code: str) -> Label:
    if item.parent is None:
        what, holder, served = capitalised(what_it_is(item)), item.holder, ["+".join(item.runs)]
    else:
        # Appendix 4, 4.6.3.1 asks for the piece, the dish, the date and the project.
        what = tr("Piece {number} of {filter}", number=item.position or "", filter=item.parent)
        holder = item.holder or records.item[item.parent].holder
        zone, runs = records.campaign.zone, records.runs_of(item)[:1]
        served = [run.run for run in runs]
        served += [day(run.start.astimezone(zone)) for run in runs if run.start]
    lines = (" · ".join(filter(None, (what, holder))), " · ".join(served), records.campaign.id)
    return Label(code, item.item, tuple(" ".join(line.split()) for line in lines if line))


def qr_png(code: str) -> bytes:
    """The code alone, with its quiet zone, in black and white."""
    # Any mask reads at this size, and searching for the best takes eight times as long.
    symbol = qrcode.QRCode(version=1, error_correction=qrcode.ERROR_CORRECT_H, mask_pattern=2)
    symbol.add_data(code)
    symbol.make(fit=False)
    modules = symbol.get_matrix()
    side = len(modules)
    grey = Image.frombytes(
        "L", (side, side), bytes(0 if dark else 255 for row in modules for dark in row)
    )
    image = io.BytesIO()
    # Enlarged, because some viewers blur an image of one pixel a module whatever the PDF says.
    grey.resize((side * 6, side * 6), Image.Resampling.NEAREST).save(image, "PNG", compress_level=1)
    return image.getvalue()
