"""What the API's requests and answers have in common."""

from decimal import Decimal
from urllib.parse import quote

from fastapi import Response
from pydantic import BaseModel, ConfigDict, Field

from ...lab.act import Act

# By the columns of a campaign's tables. Text may have either decimal mark.
Cells = dict[str, str | Decimal | None]


class Body(BaseModel):
    # A misspelt field would otherwise be dropped without a word.
    model_config = ConfigDict(extra="forbid")


class Reasoned(Body):
    reason: str | None = None


class Codes(Body):
    codes: list[str] = Field(
        min_length=1, max_length=1000, description="Of items, or of trays for all that is on them."
    )


class Done(BaseModel):
    stored: bool = Field(description="False if all was so already.")
    repeated: bool = Field(False, description="True for a retry, which gets no other fields.")
    request: str = Field(description="What `/api/void` takes.")
    codes: list[str] = Field([], description="Of what was made.")


def done(work: Act, *codes: str) -> Done:
    return Done(stored=work.has_stored, repeated=False, request=work.request, codes=list(codes))


XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def as_file(content: bytes, name: str, media_type: str) -> Response:
    disposition = "inline" if media_type == "application/pdf" else "attachment"
    headers = {"Content-Disposition": f'{disposition}; filename="{quote(name)}"'}
    return Response(content, media_type=media_type, headers=headers)
