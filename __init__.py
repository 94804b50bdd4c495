"""dustledger takes a lab from its weighed filters to a measuring report.

The names in `__all__` and those of `calc` are the whole public Python API; the rest is internal.
"""

from os import PathLike
from typing import TYPE_CHECKING, Any

from .errors import InputError, Problem

if TYPE_CHECKING:
    from .exports.results import Results

__version__ = "0.2.0"
__all__ = ["InputError", "Problem", "Results", "__version__", "evaluate"]


def evaluate(path: str | PathLike[str]) -> "Results":
    """Check a campaign folder and compute its figures, with no database and no Prefect.

    Raises `InputError`, which lists every problem, if the files are refused.
    """
    # These are imported here so that `dustledger --help` does not wait for pandas.
    from .exports.results import Results
    from .importers.campaign_folder import read_campaign
    from .methods import evaluation

    folder = read_campaign(path)
    return Results(evaluation.evaluate(folder.records), folder.warnings)


def __getattr__(name: str) -> Any:
    if name == "Results":
        from .exports.results import Results

        return Results
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
