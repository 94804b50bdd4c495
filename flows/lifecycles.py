"""List the flow of each lifecycle, in the order in which a campaign goes through them."""

from prefect import Flow

from ..methods.findings import Finding
from ..methods.vocabulary import Lifecycle
from .cutting import cut_and_freeze
from .position import LedgerPosition
from .preparation import prepare
from .recovery import recover
from .rinse import evaporate_rinses

FLOWS: dict[Lifecycle, Flow[[LedgerPosition], list[Finding]]] = {
    "preparation": prepare,
    "cutting": cut_and_freeze,
    "recovery": recover,
    "rinse": evaporate_rinses,
}
