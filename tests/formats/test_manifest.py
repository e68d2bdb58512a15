import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxsmc.formats.manifest import is_manifest, read_manifest

SETTINGS = ("now", "sigma_level", "events")
TEXT = '# Faults\nFile,Name,--sigma-level,Events\n\nsub/a.csv,Hög Lake,1,"E 2, E 1"\nparkfield\n'


def check(path):
    first, second = read_manifest(path, SETTINGS).entries
    assert (first.source, first.name) == (str(path.parent / "sub" / "a.csv"), "Hög Lake")
    assert first.settings == {"sigma_level": "1", "events": "E 2, E 1"}
    assert (second.source, second.name, second.settings) == ("parkfield", None, {})
    assert first.place.endswith("row 4") and is_manifest(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_a_manifest_reads_the_same_however_it_was_saved(tmp_path, encoding, separator):
    text = TEXT.replace(",", separator).replace(f"2{separator} ", "2, ").replace("\n", "\r\n")
    (path := tmp_path / "list.csv").write_bytes(text.encode(encoding))
    check(path)


def test_a_workbook_is_a_manifest_too(tmp_path):
    book = openpyxl.Workbook()
    header = ["File", "Name", "Sigma level", "Events"]
    for row in (["# Faults"], header, [], ["sub/a.csv", "Hög Lake", 1, "E 2, E 1"], ["parkfield"]):
        book.active.append(row)
    book.save(path := tmp_path / "list.xlsx")
    check(path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no 'file' column"),
        ("record,now\na.csv,1\n", "no 'file' column"),
        ("file,now\n", "lists no files"),
        ("file,sigma_levle\na.csv,1\n", "Did you mean sigma_level"),
        ("file,now,now\na.csv,1,2\n", "two columns"),
        ("file,events\na.csv,E1,E2\n", "row 2: more cells than headings"),
        ("file,now\na.csv,1\n,2\n", "row 3: the file is missing"),
        ("# jaxsmc manifest, version 2\nfile\na.csv\n", "version 2"),
    ],
)
def test_a_faulty_manifest_is_refused(tmp_path, text, cause):
    (path := tmp_path / "list.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read_manifest(path, SETTINGS)


@pytest.mark.parametrize("header", ["Event,Date,File", "File,Event,Age (BP)", "File,Mean,Error"])
def test_a_record_that_names_files_is_no_manifest(tmp_path, header):
    (path := tmp_path / "fault.csv").write_text(f"{header}\nE1.pdf,1500,20\n")
    assert not is_manifest(path)


@given(st.binary(max_size=60) | st.text('ab,;"\n#\\~\0 ', max_size=40).map(str.encode))
def test_any_bytes_give_rows_or_one_line(tmp_path_factory, data):
    (path := tmp_path_factory.getbasetemp() / "any.csv").write_bytes(b"file,now\n" + data)
    try:
        assert read_manifest(path, SETTINGS).entries
    except ValueError as refusal:
        assert str(refusal).startswith(str(path)) and "\n" not in str(refusal)
