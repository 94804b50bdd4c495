"""What holds for the whole lab. The field names are stored."""

from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field

from ..language.current import Language
from ..methods.campaign import Figure, Text, TimeZone

Offset = Annotated[Figure, Field(ge=-10, le=10)]


class LabSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    name: Text = None
    address: Text = None
    timezone: TimeZone = "UTC"
    language: Language = "en"
    idle_min: Annotated[int, Field(ge=1, le=480)] = 15
    keep_days: Annotated[int, Field(ge=1, le=36500)] = 365
    sheet: str | None = None
    offset_right_mm: Offset | None = None
    offset_down_mm: Offset | None = None
    printer: Text = None
    roll: str | None = None
    printer_dpi: int = 203

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)
