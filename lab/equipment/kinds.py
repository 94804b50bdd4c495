"""What a lab has beside its items: trays, ovens, desiccators, freezers and balances."""

from decimal import Decimal
from string import ascii_uppercase
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from ...language.translation import phrase, tr
from ...methods.campaign import Balance, Figure, Name, Positive, Text
from ...methods.vocabulary import Outcome

EquipmentKind = Literal[
    "tray",
    "oven",
    "desiccator",
    "cabinet",
    "freezer",
    "box",
    "slot",
    "balance",
    "weight",
    "meter",
    "nozzle",
    "lot",
]

# The first character of each kind's codes. Items have F, S, R, N and P, badges K, and commands U.
INITIALS: dict[EquipmentKind, str] = {
    "tray": "T",
    "oven": "H",
    "desiccator": "D",
    "cabinet": "C",
    "freezer": "G",
    "box": "X",
    "slot": "L",
    "balance": "B",
    "weight": "E",
    "meter": "V",
    "nozzle": "V",
    "lot": "J",
}
_NAMES: dict[EquipmentKind, str] = {
    "tray": phrase("tray"),
    "oven": phrase("oven"),
    "desiccator": phrase("desiccator"),
    "cabinet": phrase("acclimatisation shelf"),
    "freezer": phrase("freezer"),
    "box": phrase("freezer box"),
    "slot": phrase("freezer slot"),
    "balance": phrase("balance"),
    "weight": phrase("check weight"),
    "meter": phrase("gas meter"),
    "nozzle": phrase("nozzle"),
    "lot": phrase("filter lot"),
}
# In place of a protocol: a balance that types its value, and one whose display is copied.
UNCONNECTED = ("keyboard", "hand")


CALIBRATED: tuple[EquipmentKind, ...] = ("balance", "weight", "oven", "freezer", "meter", "nozzle")
PLACES: tuple[EquipmentKind, ...] = (
    "tray",
    "oven",
    "desiccator",
    "cabinet",
    "freezer",
    "box",
    "slot",
)


def thing_name(kind: EquipmentKind) -> str:
    return tr(_NAMES[kind])


class Equipment(BaseModel):
    """The field names are stored. Which of them a kind needs, `equipping.py` knows."""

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

    def slots_as_things(self) -> list["Equipment"]:
        """Row by row: A1, A2, and so on."""
        slots = []
        for at, code in enumerate(self.slots):
            row, column = divmod(at, self.columns or 1)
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
