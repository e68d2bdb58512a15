"""Every layout, saved in the ways that editors and spreadsheets save it."""

import codecs
import csv
import io
import re

import numpy as np
import pytest

from tests.formats.samples import SAMPLES, assert_same_record, workbook


def rows_of(text):
    return list(csv.reader(io.StringIO(text)))


def joined(text, separator, change=lambda cell: cell, **dialect):
    out = io.StringIO()
    writer = csv.writer(out, delimiter=separator, lineterminator="\n", **dialect)
    writer.writerows([change(cell) for cell in row] for row in rows_of(text))
    return out.getvalue()


def with_decimal_comma(cell):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", cell)


def with_row_inserted(text, row):
    lines = text.splitlines()
    return "\n".join([*lines[:-2], row, *lines[-2:]])


def as_typed(cell):
    try:
        return float(cell)
    except ValueError:
        return cell or None


FORMS = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "doubled CR": lambda text: text.replace("\n", "\r\r\n"),
    "no last line end": str.rstrip,
    "DOS end mark": lambda text: text + "\x1a",
    "tabs": lambda text: joined(text, "\t"),
    "semicolons": lambda text: joined(text, ";"),
    "decimal commas": lambda text: joined(text, ";", with_decimal_comma),
    "tabs and decimal commas": lambda text: joined(text, "\t", with_decimal_comma),
    "quoted decimal commas": lambda text: joined(text, ",", with_decimal_comma),
    "all quoted": lambda text: joined(text, ",", quoting=csv.QUOTE_ALL),
    "padded": lambda text: text.replace(",", " , "),
    "sep line": lambda text: "sep=;\n" + joined(text, ";"),
    "empty last column": lambda text: text.replace("\n", ",\n") + ",,,\n,,,\n",
    "empty first column": lambda text: re.sub("(?m)^(?=[^#\n])", ",", text),
    "unicode minus": lambda text: re.sub(r"(?m)(^|,)-", r"\1−", text),
    "title": lambda text: "Event dates at Hog Lake, California\n\n" + text,
    "title with a year": lambda text: "Table 2, after Smith et al., 2004\n" + text,
    "comments": lambda text: '# exported 2020-01-01, "v2\n' + with_row_inserted(text, "# 3, 4"),
    "blank rows": lambda text: "\n\n" + text.replace("\n", "\n\n"),
    "trailing notes": lambda text: text + "\nNotes:\nSee Smith, 2004, for the 3 trenches.\n",
    "adjoining note": lambda text: text + "Source: field notebook\n",
    "workbook": lambda text: workbook({"Dates": [list(map(as_typed, r)) for r in rows_of(text)]}),
    "workbook of text": lambda text: workbook({"Dates": rows_of(text)}),
    "pasted into one column": lambda text: workbook({"A": [[line] for line in text.splitlines()]}),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("layout", SAMPLES)
def test_a_saved_form_reads_as_the_clean_file(reading, layout, form):
    text, options = SAMPLES[layout]
    clean, found = reading(text, **options), reading(FORMS[form](text), **options)
    assert found.layout == clean.layout == layout.split()[0]
    assert_same_record(found.record, clean.record)
    assert len(found.warnings) == len(clean.warnings)


@pytest.mark.parametrize("case", [str.upper, str.lower])
@pytest.mark.parametrize("layout", SAMPLES)
def test_letter_case_changes_only_the_names(reading, layout, case):
    text, options = SAMPLES[layout]
    clean, found = reading(text, **options), reading(case(text), **options)
    assert_same_record(found.record, clean.record, names=False)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Tejón"),
        ("mac_roman", "Tejón"),
        ("cp1251", "Землетрясение в Верном"),
        ("cp1253", "Σεισμός"),
        ("cp437", "Tejón"),
        ("gbk", "海原大地震"),
        ("cp932", "宝永の地震"),
        ("cp949", "경주 지진"),
    ],
)
def test_a_legacy_code_page_keeps_the_symbols_that_matter(reading, encoding, name):
    header = "Event,Year (1σ)" if "σ".encode(encoding, "ignore") else "Event,Year (1 sigma)"
    data = f"{header}\n{name},1857 ± 2\nB,1500 ± 20\n".encode(encoding)
    found = reading(data)
    np.testing.assert_array_equal(found.record.sd_dates, [20, 2])
    assert "encoding guessed" in found.note
    assert reading(data, encoding=encoding).record.names[1] == name


def test_western_names_and_dashes_survive_without_a_flag(reading):
    text = "Event,Year\nTejón,1853–1861\nSéfä,1460–1540\n"
    for data in (text.encode("cp1252"), text.encode().replace("ó".encode(), b"\xf3")):
        record = reading(data).record
        assert record.names == ("Séfä", "Tejón") and list(record.sd_dates) == [20, 2]


def test_utf8_that_a_spreadsheet_garbled_is_mended(reading):
    garbled = "Year,1σ\n1857,±2\n1500,±20\n".encode().decode("cp1252")
    assert list(reading(garbled).record.sd_dates) == [20, 2]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"%PDF-1.7\n1 0 obj", "not text"),
        (bytes(range(256)), "not text"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "old .xls"),
        (b"PK\x03\x04" + bytes(100), "damaged"),
        ("Year\n1857\n1812".encode("utf-16")[:-1], "not valid utf-16"),
    ],
)
def test_what_is_no_text_or_workbook_is_named(refusal, data, cause):
    assert cause in refusal(data)
