"""The kinds of equipment that a lab has, and what is stored about each piece."""

from dataclasses import dataclass
from decimal import Decimal
from string import ascii_uppercase
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from ...language.translation import phrase, tr
from ...methods.campaign import Balance, Figure, Name, Positive, Text
from ...methods.vocabulary import Outcome


@dataclass(frozen=True)
class KindSpec:
    """All that sets one kind of equipment apart from the others."""

    title: str
    # The first character of its codes. Items have F, S, R, N and P, badges K, and commands U.
    initial: str
    # The fields of `Equipment` that it has beside its name.
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    needs_calibration: bool = False
    holds_items: bool = False
    # The kind of record that names it, and the field in which that does so.
    named_in: tuple[str, str] | None = None


_CONNECTION = ("port", "baud", "framing", "rtscts", "listen", "unit")
# The keys are stored. The equipment page shows the kinds in this order.
KINDS: dict[str, KindSpec] = {
    "tray": KindSpec(phrase("tray"), "T", holds_items=True),
    "oven": KindSpec(
        phrase("oven"),
        "H",
        required=("temperature_c",),
        needs_calibration=True,
        holds_items=True,
        named_in=("step", "place"),
    ),
    "desiccator": KindSpec(phrase("desiccator"), "D", holds_items=True),
    "cabinet": KindSpec(phrase("acclimatisation shelf"), "C", holds_items=True),
    "balance": KindSpec(
        phrase("balance"),
        "B",
        required=("protocol", "readability_mg"),
        optional=("repeatability_mg", *_CONNECTION, "description"),
        needs_calibration=True,
        named_in=("weighing", "balance"),
    ),
    "freezer": KindSpec(
        phrase("freezer"),
        "G",
        required=("temperature_c",),
        needs_calibration=True,
        holds_items=True,
        named_in=("step", "place"),
    ),
    "box": KindSpec(
        phrase("freezer box"), "X", required=("inside", "rows", "columns"), holds_items=True
    ),
    "slot": KindSpec(phrase("freezer slot"), "L", holds_items=True),
    "weight": KindSpec(
        phrase("check weight"),
        "E",
        required=("mass_mg", "tolerance_mg"),
        optional=("description",),
        needs_calibration=True,
    ),
    "meter": KindSpec(
        phrase("gas meter"),
        "V",
        optional=("meter_factor", "description"),
        needs_calibration=True,
        named_in=("run", "gas_meter"),
    ),
    "nozzle": KindSpec(
        phrase("nozzle"),
        "V",
        required=("nozzle_mm",),
        needs_calibration=True,
        named_in=("run", "nozzle_number"),
    ),
    "lot": KindSpec(
        phrase("filter lot"),
        "J",
        optional=("description", "bake_temperature_c", "bake_h", "organic_carbon"),
        named_in=("item", "lot"),
    ),
}
if TYPE_CHECKING:
    EquipmentKind = str
else:
    # Pydantic and the API's description get the table's keys, which mypy cannot read.
    EquipmentKind = Literal[*KINDS]

PLACES = tuple(kind for kind, spec in KINDS.items() if spec.holds_items)
RUN_COLUMNS = {
    kind: spec.named_in[1]
    for kind, spec in KINDS.items()
    if spec.named_in and spec.named_in[0] == "run"
}
# In place of a protocol: a balance that types its value, and one whose display is copied.
UNCONNECTED = ("keyboard", "hand")


def thing_name(kind: EquipmentKind) -> str:
    return tr(KINDS[kind].title)


class Equipment(BaseModel):
    """The field names are stored. `KINDS` says which of them each kind has."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    code: str = ""
    kind: EquipmentKind
    name: Annotated[Name, Field(max_length=40)]
    retired: bool = False
    temperature_c: Annotated[Figure, Field(ge=-200, le=1200)] | None = None
    # The freezer of a box, or the box of a slot.
    inside: str | None = None
    rows: Annotated[int, Field(ge=1, le=26)] | None = None
    columns: Annotated[int, Field(ge=1, le=20)] | None = None
    slots: tuple[str, ...] = ()
    protocol: str | None = None
    port: Text = None
    baud: Annotated[int, Field(gt=0)] | None = None
    framing: Text = None
    rtscts: bool = False
    listen: bool = False
    # Of a typed value that names none.
    unit: Literal["g", "mg"] = "mg"
    readability_mg: Positive | None = None
    repeatability_mg: Positive | None = None
    description: Text = None
    # A check weight's conventional mass, and how far off a balance may read it.
    mass_mg: Positive | None = None
    tolerance_mg: Positive | None = None
    meter_factor: Positive | None = None
    nozzle_mm: Positive | None = None
    bake_temperature_c: Figure | None = None
    bake_h: Positive | None = None
    organic_carbon: Outcome | None = None

    @property
    def spec(self) -> KindSpec:
        return KINDS[self.kind]

    def slots_as_things(self) -> list["Equipment"]:
        """Row by row: A1, A2, and so on."""
        slots = []
        for index, code in enumerate(self.slots):
            row, column = divmod(index, self.columns or 1)
            name = f"{ascii_uppercase[row]}{column + 1}"
            slots.append(
                Equipment(code=code, kind="slot", name=name, inside=self.code, retired=self.retired)
            )
        return slots

    def as_in_a_campaign(self, calibration: str | None) -> Balance:
        figures = self.model_dump(include={"readability_mg", "repeatability_mg", "description"})
        return Balance(**figures, calibration=calibration)

    @property
    def digit_mg(self) -> Decimal:
        return self.readability_mg or Decimal("0.01")
