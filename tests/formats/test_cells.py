import pytest

from jaxsmc.renewal import Exact, Normal, TwoPiece

NINTH_OF_JANUARY = 1857 + 8 / 365


@pytest.mark.parametrize(
    ("cell", "date", "error"),
    [
        ("1857", 1857, Exact()),
        ("1.857e3", 1857, Exact()),
        ("１８５７", 1857, Exact()),
        ("1857*", 1857, Exact()),
        ("1857¹", 1857, Exact()),
        ("1857 (historical)", 1857, Exact()),
        ("−350", -350, Exact()),
        ("AD 1857", 1857, Exact()),
        ("A.D. 1857", 1857, Exact()),
        ("1857 C.E.", 1857, Exact()),
        ("350 BC", -349, Exact()),
        ("350 B.C.E.", -349, Exact()),
        ("BC 350", -349, Exact()),
        ("2.4 ka", -450, Exact()),
        ("2.4ka BP", -450, Exact()),
        ("1.125 ka", 825, Exact()),
        ("1.5 Ma", 1950 - 1.5e6, Exact()),
        ("1,250 BP", 700, Exact()),
        ("1 250 cal yr B.P.", 700, Exact()),
        ("1250 years ago", 700, Exact()),
        ("1250 b2k", 750, Exact()),
        ("1857-01-09", NINTH_OF_JANUARY, Exact()),
        ("1857/1/9", NINTH_OF_JANUARY, Exact()),
        ("1857-01-09T08:20:00", NINTH_OF_JANUARY, Exact()),
        ("9 January 1857", NINTH_OF_JANUARY, Exact()),
        ("Jan. 9, 1857", NINTH_OF_JANUARY, Exact()),
        ("9-Jan-1857", NINTH_OF_JANUARY, Exact()),
        ("12/21/1812", 1812 + 355 / 366, Exact()),
        ("21.12.1812", 1812 + 355 / 366, Exact()),
        ("AD 1685 ± 38", 1685, Normal(19)),
        ("1685+/-38", 1685, Normal(19)),
        ("1685 +- 38 AD", 1685, Normal(19)),
        ("1685 (±38)", 1685, Normal(19)),
        ("1685 ± 38 yr", 1685, Normal(19)),
        ("c. 1685 ± 38", 1685, Normal(19)),
        ("1685 ± 38 (1σ)", 1685, Normal(38)),
        ("-350 ± 38", -350, Normal(19)),
        ("350 BC ± 38", -349, Normal(19)),
        ("2.4 ± 0.2 ka", -450, Normal(100)),
        ("2.4 ka ± 0.2", -450, Normal(100)),
        ("2.4 ka ± 200 yr", -450, Normal(100)),
        ("(2.4 ± 0.2) ka", -450, Normal(100)),
        ("1,250 ± 40 cal BP", 700, Normal(20)),
        ("1647–1723", 1685, Normal(19)),
        ("1723-1647", 1685, Normal(19)),
        ("cal AD 1647 to 1723", 1685, Normal(19)),
        ("AD 1647 – AD 1723", 1685, Normal(19)),
        ("[1647, 1723]", 1685, Normal(19)),
        ("−400–−200", -300, Normal(50)),
        ("-400 - -200", -300, Normal(50)),
        ("-100 to 100", 0, Normal(50)),
        ("-100-100", 0, Normal(50)),
        ("401–201 BC", -300, Normal(50)),
        ("101 BC–AD 100", 0, Normal(50)),
        ("2.2–2.6 ka", -450, Normal(100)),
        ("900 BP–1.1 ka", 950, Normal(50)),
        ("1685 (1645–1705)", 1685, TwoPiece(20, 10)),
        ("1645 (1685) 1705", 1685, TwoPiece(20, 10)),
        ("1685 +20/-40", 1685, TwoPiece(20, 10)),
        ("1685 +20 −40", 1685, TwoPiece(20, 10)),
        ("1685 (-40/+20)", 1685, TwoPiece(20, 10)),
        ("-300 +20/-40", -300, TwoPiece(20, 10)),
        ("265 +40/-20 BP", 1685, TwoPiece(20, 10)),
    ],
)
def test_a_cell_is_read_as_people_type_it(reading, cell, date, error):
    record = reading(f'Event,Date\nA,"{cell}"\nB,2000\n').record
    assert record.dates[0] == pytest.approx(date, abs=1e-6)
    assert record.errors[0] == error


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("12O4", "Did you mean 1204?"),
        ("unknown", "is not a year"),
        ("nan", "no date"),
        ("", "no date"),
        ("inf", "is not a year"),
        ("1e999", "more than"),
        ("#DIV/0!", "is not a year"),
        ("(350)", "is not a year"),
        ("350-", "is not a year"),
        ("1685 (38)", "is not a year"),
        ("1200–1250, 1300–1350", "is not a year"),
        ("1647,1723", "two years"),
        (">5000 BP", "only a limit"),
        ("before 1700", "only a limit"),
        ("1857-58", "cut short"),
        ("01/09/1857", "day or the month"),
        ("1857-02-30", "not a day"),
        ("AD 350 BP", "both an age and a calendar year"),
        ("-350 BC", "negative year BCE"),
        ("1250 ± 40 14C yr BP", "uncalibrated"),
        ("1250 uncal BP", "uncalibrated"),
        ("1685 ± -38", "negative"),
        ("± 38", "no date"),
        ("1600 (1647–1723)", "outside its bounds"),
    ],
)
@pytest.mark.parametrize("row", [2, 3, 4])
def test_a_doubtful_cell_is_refused_by_its_row(refusal, cell, cause, row):
    lines = ["Event,Date", "A,100", "B,2000"]
    lines.insert(row - 1, f'X,"{cell}"')
    message = refusal("\n".join(lines))
    assert message.startswith(f"fault.csv, row {row}: ") and cause in message


def test_an_approximate_date_with_no_uncertainty_is_warned_of(reading):
    assert "approximate date in row 2" in reading("Date\nabout 1700\n1857\n").warnings[0]


@pytest.mark.parametrize(
    ("text", "options", "dates"),
    [
        ("Age;Error\n1,250;40,5\n900;0", {}, [1050, 1948.75]),
        ("Age;Error\n1.250;40,5\n900;0", {}, [700, 1050]),
        ("Age;Error\n1,250;40.5\n900;0", {}, [700, 1050]),
        ("Age;Error\n1.250;40\n900;0", {"decimal": "comma"}, [700, 1050]),
        ("Age;Error\n1,250;40\n900;0", {"decimal": "point"}, [700, 1050]),
        ("Age\tError\n1,250\t40\n900\t0", {}, [700, 1050]),
        ("Age\tError\n1'250\t40\n900\t0", {}, [700, 1050]),
        ("Age\n1,250\n2,400", {}, [-450, 700]),
        ("Age\n1 250\n2 400", {}, [-450, 700]),
        ("Age (ka);Error\n1,250;0,1\n0,9;0", {}, [700, 1050]),
        ("Age (ka),Error\n1.250,1\n2,0", {}, [-50, 700]),
        ("Date Error\n1685,5 38,5\n1857,5 0,5", {}, [1685.5, 1857.5]),
        ("Date\n2.718\n5.436", {"decimal": "point"}, [2.718, 5.436]),
    ],
)
def test_the_other_numbers_settle_the_decimal_mark(reading, text, options, dates):
    assert list(reading(text, **options).record.dates) == pytest.approx(dates)


@pytest.mark.parametrize(
    "text",
    ["Age;Error\n1.250;40\n900;0", "Age;Error\n1,250;40\n900;0", "Age\tError\n1.250\t40\n900\t0"],
)
def test_a_number_that_could_be_two_names_the_flag(refusal, text):
    assert "could be 1250 or 1.250" in refusal(text) and "--decimal" in refusal(text)


def test_a_stray_decimal_point_among_semicolons_does_not_turn_thousands_into_fractions(refusal):
    assert "could be 1250 or 1.250" in refusal("Age;Error\n1.250;40\n18.5;0.25")
