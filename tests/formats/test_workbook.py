import datetime
import io
import subprocess
import sys
import zipfile

import pytest
from openpyxl import load_workbook

from tests.formats.samples import workbook

ROWS = [["Year", "2σ"], [1857, 0], [1500, 40]]


def test_dates_numbers_and_percentages_keep_their_meaning(reading):
    rows = [["Date", "±", "Certainty"], [datetime.date(2004, 7, 2), 0, 1], [1500, 1.125, 0.5]]
    book, out = load_workbook(io.BytesIO(workbook({"A": rows}))), io.BytesIO()
    book.active["C2"].number_format = book.active["C3"].number_format = "0%"
    book.save(out)
    record = reading(out.getvalue(), "fault.xlsx").record
    assert list(record.dates) == [1500, 2004.5] and list(record.sd_dates) == [0.5625, 0]
    assert list(record.certainty) == [0.5, 1]


def test_the_one_sheet_with_a_record_is_found(reading):
    found = reading(workbook({"About": [["Trench 2"]], "Empty": [], "Events": ROWS}))
    assert len(found.record) == 2 and 'sheet "Events"' in found.note


def test_among_several_records_the_user_chooses(reading, refusal):
    data = workbook({"North": ROWS, "South": [*ROWS, [1000, "wide"]]})
    assert '"North", "South". Choose with --sheet' in refusal(data)
    assert len(reading(data, sheet="north").record) == 2
    assert "row 4" in refusal(data, sheet="South")
    assert "one of North, South" in refusal(data, sheet="East")


def test_a_formula_that_was_never_computed_is_not_an_empty_cell(refusal):
    assert '"=B3*2" is not an uncertainty' in refusal(workbook({"A": [*ROWS, [1000, "=B3*2"]]}))


def test_a_sheet_that_misstates_its_size_is_read_whole(reading):
    out = io.BytesIO()
    source = zipfile.ZipFile(io.BytesIO(workbook({"A": [*ROWS, [1000, 100]]})))
    with zipfile.ZipFile(out, "w") as archive:
        for name in source.namelist():
            archive.writestr(name, source.read(name).replace(b'"A1:B4"', b'"A1:B3"'))
    assert len(reading(out.getvalue()).record) == 3


@pytest.mark.parametrize("rows", [[], [[None, ""]]])
def test_an_empty_workbook_is_refused(refusal, rows):
    assert "empty" in refusal(workbook({"A": rows}))


def test_reading_plain_text_imports_no_workbook_or_encoding_library():
    script = (
        "import sys, jaxsmc; jaxsmc.read_record('wrightwood');"
        "assert not {'openpyxl', 'charset_normalizer', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
