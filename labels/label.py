"""What an item's label says, to a scanner and to a person."""

import io
from dataclasses import dataclass

import qrcode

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
    """The code alone, with its quiet zone, as a 1-bit image."""
    # Any mask reads at this size, and searching for the best takes eight times as long.
    symbol = qrcode.QRCode(
        version=1, error_correction=qrcode.ERROR_CORRECT_H, box_size=8, border=4, mask_pattern=2
    )
    symbol.add_data(code)
    symbol.make(fit=False)
    image = io.BytesIO()
    symbol.make_image().save(image)
    return image.getvalue()
