"""The weighing task passes stored readings through the schema of `weighings.csv`."""

from decimal import Decimal

from dustledger.methods.records import Weighing
from dustledger.schemas.input_schemas import validate_weighings


def series(*readings_mg, stage="tare"):
    return Weighing(item="F1", stage=stage, readings_mg=tuple(map(Decimal, readings_mg)))


def test_series_of_different_lengths_pass():
    assert validate_weighings([series("150.01"), series(), series("1", "2", "3")]) == []


def test_a_negative_reading_is_named_by_its_row_and_column():
    (problem,) = validate_weighings([series("150.01"), series("150.01", "-150.02")])
    assert problem.row == 2
    assert problem.column == "reading_2_mg"


def test_a_fresh_mass_of_zero_is_refused():
    assert len(validate_weighings([series("0", stage="fresh")])) == 1
