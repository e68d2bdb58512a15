import shlex

import pytest

from jaxsmc.formats import read
from tests.formats.samples import OXCAL, assert_are_the_bells, oxcal_block


@pytest.mark.parametrize(
    "events", ["E3,E2,E1", "E1, E2, E3", "E2,E1,E3", "e3 e2 e1", ["E3", "E2", "E1"]]
)
def test_the_posteriors_of_the_named_blocks_are_read(reading, events):
    found = reading(OXCAL, events=events)
    assert_are_the_bells(found.record)
    assert found.record.names == ("E3", "E2", "E1") and found.warnings == ()


def test_without_events_the_message_gives_a_command_that_works(saved):
    path = saved(OXCAL, "my trench.csv")
    with pytest.raises(
        ValueError, match=r"Likely: E3, E2, E1\. Other dated blocks: Base"
    ) as caught:
        read(path)
    _, _, file, flag, names = shlex.split(str(caught.value).partition("run: ")[2])
    assert flag == "--events" and "S1" not in str(caught.value)
    assert_are_the_bells(read(file, events=names).record)


def test_boundaries_are_offered_where_the_model_has_no_date_queries(refusal):
    assert "--events Base,E3,E2,E1" in refusal(OXCAL.replace("Calculate", "Boundary"))


def test_a_file_of_samples_alone_offers_none_of_them(refusal):
    message = refusal(OXCAL.replace("Calculate", "R_Date"))
    assert "radiocarbon samples" in message and "E3" not in message


@pytest.mark.parametrize(
    ("events", "cause"),
    [
        ("E3,S2,E1", '"S2" is a radiocarbon sample'),
        ("E3,Wait", "interval"),
        ("E3,E9", "Choose from Base, E3, E2, E1."),
        ("E3,E3", "twice"),
        ("E3", "only one event"),
    ],
)
def test_a_block_that_is_no_earthquake_is_refused(refusal, events, cause):
    assert cause in refusal(OXCAL, events=events)


def test_a_name_may_repeat_only_as_a_cross_reference(reading, refusal):
    same, other = (oxcal_block(9, "Calculate", "E1", "posterior", date) for date in (1400.5, 1700))
    assert_are_the_bells(reading(OXCAL + same, events="E3,E2,E1").record)
    assert "different blocks" in refusal(OXCAL + other, events="E3,E2,E1")


def test_an_unmodelled_date_is_warned_of(reading):
    found = reading(OXCAL + oxcal_block(9, "C_Date", "H", "likelihood", 1800), events="E1,H")
    assert "no posterior" in found.warnings[0] and "left out E3, E2" in found.note


def test_an_export_that_was_cut_short_is_warned_of(reading):
    text = "\n".join(OXCAL.splitlines()[:-7])
    assert "cut short" in reading(text, events="E2,E1").warnings[0]


def test_an_export_that_lacks_a_column_is_not_read_as_a_long_table(refusal):
    text = "\n".join(",".join(line.split(",")[:4] + line.split(",")[5:]) for line in OXCAL.split())
    assert "no column type" in refusal(text)
