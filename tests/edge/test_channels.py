import pytest

from regrasp_edge.channels import canonical, find_channels, position
from regrasp_edge.errors import InputError


@pytest.mark.parametrize(
    "name",
    [
        *("C3", "c3", " C3 ", "C3..", "EEG C3-REF", "EEG C3", "EEG.C3", "EEG:C3", "EEG-C3"),
        *("eeg_c3", "+C3a-C3p", "C3-A2", "C3-M2", "C3-LE", "C3-Avg", "C3:Ref", "C3 (uV)"),
        *("C3 [µV]", "C3_uV", "C3\0\0", '"C3"', "EEG (C3)"),
    ],
)
def test_c3_as_people_write_it(name):
    assert canonical(name) == "C3"


@pytest.mark.parametrize(
    ("name", "usual"),
    [("FP1", "Fp1"), ("Fcz.", "FCz"), ("poz", "POz"), ("T10.", "T10"), ("FCC3H", "FCC3h")],
)
def test_usual_spelling(name, usual):
    assert canonical(name) == usual


@pytest.mark.parametrize("name", ["C3-P3", "CQ_C3", "POW.C3.Alpha", "C33", "C0", "EEG", "ch3", ""])
def test_other_names_are_no_position(name):
    assert position(name) is None
    assert canonical(name) == name


def test_channels_are_found_in_any_order_and_under_their_old_names():
    assert find_channels(["c4", "T7", "C3"], ["C3..", "EEG T3-REF", "C4"], "x") == [2, 1, 0]


def test_a_missing_channel_is_named_with_what_is_there():
    with pytest.raises(InputError, match=r"a\.edf has no C3\. It has: F3, C3-P3\..*--rename"):
        find_channels(["F3", "C3"], ["F3", "C3-P3"], "a.edf")
