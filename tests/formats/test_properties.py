"""Any record reads back the same from any layout, and any bytes give a record or our error."""

import tempfile
from pathlib import Path

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxsmc.formats import read, write_record
from jaxsmc.renewal import Exact, Normal, Record, Tabulated, Triangular, TwoPiece, Uniform
from tests.formats.samples import SAMPLES, assert_same_record, workbook


def read_bytes(data, **options):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "fault.csv").write_bytes(data)
        return read(path, **options)


widths = st.floats(1e-3, 1e6)
curves = st.lists(st.tuples(widths, st.floats(1e-9, 1e3)), min_size=2, max_size=6)
errors = st.one_of(
    st.builds(Exact),
    st.builds(Normal, widths),
    st.builds(Uniform, widths),
    st.builds(TwoPiece, widths, widths | st.just(0.0)),
    st.builds(Triangular, widths | st.just(0.0), widths),
    curves.map(
        lambda knots: Tabulated(np.cumsum([k[0] for k in knots]) - 5, [k[1] for k in knots])
    ),
)
names = st.text(max_size=8) | st.sampled_from(
    ["Total", "Note: x", "# a", "#1", "date", "%41", "1857"]
)
events = st.tuples(st.floats(-1e7, 1e4), errors, names, st.floats(0, 1), st.integers(0, 1))


@settings(max_examples=60)
@given(st.lists(events, min_size=2, max_size=6), st.none() | st.floats(0, 1e3))
def test_any_record_comes_back_unchanged_from_our_format(events, quiet):
    dates, kinds, labels, certainty, series = map(list, zip(*events, strict=True))
    now = None if quiet is None else dates[-1] + quiet
    record = Record.from_times(
        dates, kinds, now=now, names=labels, certainty=certainty, series=series, check_order=False
    )
    with tempfile.TemporaryDirectory() as folder:
        write_record(record, Path(folder) / "out.csv")
        assert_same_record(read(Path(folder) / "out.csv").record, record)


savings = st.tuples(
    st.sampled_from([",", ";", "\t", "   ", "|", "xlsx"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1253"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
# Intervals and half-widths in half years, which every layout can write exactly.
histories = st.lists(
    st.tuples(st.integers(1, 9000), st.integers(1, 900)), min_size=2, max_size=8
).map(
    lambda pairs: (
        1900 - np.cumsum([p[0] for p in pairs])[::-1] / 2,
        np.array([p[1] for p in pairs]) / 2,
    )
)


def saved_as(rows, saving):
    separator, encoding, line_end = saving
    if separator == "xlsx":
        return workbook({"Sheet": rows})
    text = line_end.join(separator.join(map(str, row)) for row in rows)
    return (text.replace(".", ",") if separator == ";" else text).encode(encoding)


TABLES = {
    ("Date", "Uncertainty"): lambda d, u: (d, u),
    ("Year (CE)", "1σ"): lambda d, u: (d, u / 2),
    ("Date1", "Date2"): lambda d, u: (d + u, d - u),
    ("Age", "Uncertainty"): lambda d, u: (1950 - d, u),
    ("Age1", "Age2"): lambda d, u: (1950 - d - u, 1950 - d + u),
    ("Age (ka)", "2σ (yr)"): lambda d, u: (f"{1.95 - d / 1e3:.4f}", u),
    ("Date",): lambda d, u: (f"AD {d} ± {u}" if d > 0 else f"{1 - d} ± {u} BC",),
    ("Date range",): lambda d, u: (f"{d - u}–{d + u}",),
}


@settings(max_examples=100)
@given(histories, st.sampled_from(list(TABLES)), savings, st.booleans(), st.booleans())
def test_any_table_reads_back_the_same(history, header, saving, is_reversed, is_named):
    rows = [TABLES[header](*pair) for pair in zip(*map(np.ndarray.tolist, history), strict=True)]
    rows = [[f"E{k}"] * is_named + list(row) for k, row in enumerate(rows)]
    if saving[0] == ";" and len(rows[0]) == 1:
        saving = ("\t", *saving[1:])
    data = saved_as([["Event"] * is_named + list(header), *rows[:: 1 - 2 * is_reversed]], saving)
    record = read_bytes(data).record
    np.testing.assert_allclose(record.dates, history[0], atol=1e-9)
    np.testing.assert_allclose(record.sd_dates, history[1] / 2)


@settings(max_examples=40)
@given(histories, savings, st.sampled_from(["long", "oxcal", "files", "chronologies"]))
def test_any_densities_read_back_the_same(history, saving, layout):
    dates, spans = history[0].tolist(), history[1].tolist()
    knots = [
        [(d + u * x, p) for x, p in ((-1, 0), (-0.5, 0.01), (0, 0.02), (1, 0))]
        for d, u in zip(dates, spans, strict=True)
    ]
    sds = history[1] / 6**0.5
    if layout == "files":
        with tempfile.TemporaryDirectory() as folder:
            for k, rows in enumerate(knots):
                (Path(folder) / f"{9 - k}.prior").write_bytes(saved_as(rows, saving))
            record = read(folder, decimal="comma" if saving[0] == ";" else "point").record
    elif layout == "chronologies":
        noise = np.random.default_rng(0).normal(size=(250, 1))
        rows = np.round(dates + sds * (noise - noise.mean()) / noise.std(), 5).tolist()
        record = read_bytes(saved_as(rows, saving)).record
    else:
        header = ["name", "op", "type", "value"] if layout == "oxcal" else ["event", "year"]
        between = ["Calculate", "posterior"] * (layout == "oxcal")
        rows = [[f"E{k}", *between, *knot] for k, each in enumerate(knots) for knot in each]
        data = saved_as([[*header, "probability"], *rows], saving)
        record = read_bytes(data, events=[f"E{k}" for k in range(len(dates))]).record
    np.testing.assert_allclose(record.mean_dates, dates, atol=0.01)
    np.testing.assert_allclose(record.sd_dates, sds, rtol=0.02)


def assert_record_or_our_error(data, **options):
    try:
        record = read_bytes(data, **options).record
    except ValueError as error:
        assert type(error) is ValueError and str(error).isprintable()
        assert str(error).startswith("fault.csv")
    else:
        assert np.isfinite([record.mean_dates, record.sd_dates]).all()


PIECES = [
    *',;\t "\n\n#-±+()%|/.',
    *(
        "Date",
        "Age",
        "Min",
        "Max",
        "2σ",
        "Event",
        "Certain",
        "Series",
        "probability",
        "range",
        "Era",
    ),
    *(
        "1857",
        "0",
        "1",
        "-3.5",
        "1,250",
        "1e308",
        "1e-320",
        "nan",
        "BC",
        "ka",
        "1857-01-09",
        "²",
        "٣",
    ),
]
noise = st.binary(max_size=6) | st.sampled_from(PIECES).map(str.encode)
layouts = st.sampled_from(
    [None, None, None, None, "table", "long", "density", "chronologies", "oxcal"]
)


@settings(max_examples=120)
@given(
    st.binary() | st.lists(st.sampled_from(PIECES), min_size=5).map("".join).map(str.encode),
    layouts,
)
def test_arbitrary_bytes_give_a_record_or_our_error(data, layout):
    assert_record_or_our_error(data, layout=layout)


FILES = [(text.encode(), options) for text, options in SAMPLES.values()]
FILES.append((workbook({"A": [["Year"], [1812], [1857]]}), {}))


@settings(max_examples=150)
@given(
    st.sampled_from(range(len(FILES))),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), noise), min_size=1, max_size=4),
    layouts,
)
def test_a_damaged_file_gives_a_record_or_our_error(index, edits, layout):
    data, options = FILES[index]
    for where, length, inserted in edits:
        start = int(where * len(data))
        data = data[:start] + inserted + data[start + length :]
    assert_record_or_our_error(data, layout=layout, **options)
