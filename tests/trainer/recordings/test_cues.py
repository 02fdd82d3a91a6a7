"""Where cues come from, and what they are called."""

import logging

import numpy as np
import pytest

from regrasp_edge.errors import InputError
from regrasp_trainer.recordings.classes import choose_classes
from regrasp_trainer.recordings.reading import read_recordings
from support.saved_files import (
    annotated,
    counts,
    has_note,
    labels,
    noise,
    options,
    plain_columns,
    pulses,
    read,
    samples,
    stretches,
    table,
    timed,
    write_edf,
    write_table,
)

UV = noise()


@pytest.mark.parametrize("idle", [0, "", "0.0", "NaN", "none", -1])
def test_markers_held_for_a_few_samples_are_one_cue_each(tmp_path, idle):
    marks = dict.fromkeys(range(250, 255), 1) | {255: 2, 500: "1.0"}
    recording = read(table(tmp_path, Marker=pulses(1500, marks, idle)))
    assert timed(recording) == [(1, 0, "1"), (1.02, 0, "2"), (2, 0, "1")]


def test_a_label_column_gives_durations_and_zero_separates_its_trials(tmp_path):
    path = table(tmp_path, label=np.repeat([0, 1, 0, 2, 2, 0], 250))
    assert timed(read(path)) == [(1, 1, "1"), (3, 2, "2")]
    assert has_note(read(path), "--label 0=NAME")
    assert counts(read(path, "--label", "0=rest").cues) == {"rest": 3, "1": 1, "2": 1}


@pytest.mark.parametrize("classes", [[0, 1, 0, 1, 0, 1], [0, 1, 2, 0, 2, 1]])
def test_zero_is_a_class_where_it_separates_nothing(tmp_path, classes):
    assert labels(read(table(tmp_path, y=np.repeat(classes, 250)))) == [str(c) for c in classes]


def test_numbered_trials_are_epochs_with_the_cue_at_time_zero(tmp_path):
    columns = plain_columns(
        UV, epoch=np.arange(1500) // 500, condition=["a1"] * 1000 + ["b1"] * 500
    )
    columns["time"] = (np.arange(1500) % 500 - 125) / 250
    recording = read(write_table(tmp_path / "epochs.csv", columns))
    assert recording.epoched
    assert stretches(recording) == [(0, 500), (2, 500), (4, 500)]
    assert timed(recording) == [(0.5, 1.5, "a1"), (2.5, 1.5, "a1"), (4.5, 1.5, "b1")]


def test_of_two_columns_one_is_taken_and_the_other_offered(tmp_path):
    path = table(tmp_path, marker=pulses(1500, {1: 7, 9: 7}), event=pulses(1500, {2: 8, 9: 8}))
    assert labels(read(path)) == ["7", "7"]
    assert has_note(read(path), "To take them from event: --cues-from")
    assert labels(read(path, "--cues-from", "EVENT")) == labels(read(path, "--cues-from", 6))
    assert labels(read(path, "--cues-from", 6)) == ["8", "8"]
    with pytest.raises(InputError, match=r"no cues in 'nope'.*marker, event"):
        read(path, "--cues-from", "nope")


def test_a_trigger_channel_beats_annotations_that_are_only_remarks(tmp_path):
    trigger = pulses(1500, {250: 769, 750: 769}, idle=255)
    path = write_edf(tmp_path / "a.edf", {"C3": UV[0], "TRIGGER": trigger}, [(0, 0, "eyes open")])
    assert timed(read(path)) == [(1, 0, "left"), (3, 0, "left")]


def test_standard_codes_are_named_and_last_to_the_end_of_their_trial(tmp_path):
    cues = [(0, 0, "768"), (1, 1.25, "769"), (2, 3, "781"), (6, 1.25, "OVTK_GDF_Right")]
    cues += [(10, 0, "800"), (11, 1.25, "771"), (12, 0, "772"), (13, 0, "Trial Ends")]
    recording = read(write_edf(tmp_path / "a.edf", {"C3": noise(3500, 1)[0]}, cues))
    assert timed(recording) == [(1, 4, "left"), (6, 4, "right"), (11, 0, "feet"), (12, 0, "tongue")]
    assert counts(recording.markers) == {"768": 1, "781": 1, "800": 1, "Trial Ends": 1}


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("--label T1=Left --label t2=right", ["left", "right", "left", "a,b"]),
        ("--label T1=left,T2=right", ["left", "right", "left", "a,b"]),
        ("--label T1,T2=move", ["move", "move", "left", "a,b"]),
        ("--label T?=move", ["move", "move", "left", "a,b"]),
        ("--label T1=T2 --label T2=T1", ["T2", "T1", "left", "a,b"]),
        ("--label a,b=both --label 769=grasp", ["T1", "T2", "grasp", "both"]),
        ("--label left=grasp --label T1=", ["T2", "grasp", "a,b"]),
        ("--label 768=trial", ["T1", "T2", "left", "a,b", "trial"]),
    ],
)
def test_labels_are_named_merged_and_dropped(tmp_path, words, expected):
    path = annotated(tmp_path / "a.edf", "T1", "T2", "769", "a,b", "768")
    assert labels(read(path, *words.split())) == expected


def test_labels_are_mapped_per_file(tmp_path):
    paths = [annotated(tmp_path / f"S001R{run}.edf", "T1") for run in ("04", "06", "08")]
    typed = options("--label", "T1=fists@R06", "--label", "T1=left@r04,*08.edf", "--label", "T1=x")
    assert [labels(each) for each in read_recordings(paths, typed)] == [
        ["left"],
        ["fists"],
        ["left"],
    ]


def test_a_label_that_matches_nothing_draws_a_warning(tmp_path, caplog):
    read(annotated(tmp_path / "a.edf", "T1"), "--label", "T1=left", "--label", "T7=right")
    assert caplog.messages == ["Warning: --label T7=right matches no cue."]


def test_labels_in_another_case_or_unicode_form_are_one(tmp_path):
    paths = [
        annotated(tmp_path / "a.edf", "Fermé", "a"),
        annotated(tmp_path / "b.edf", "FERME\u0301", "A"),
    ]
    assert [labels(each) for each in read_recordings(paths)] == [["Fermé", "a"], ["Fermé", "A"]]


def test_chosen_trials_keep_no_signal_of_the_others(tmp_path):
    path = annotated(tmp_path / "a.edf", *"abcde")
    recording = read(path, "--trials", "2:3", "--cue-offset", "-0.2")
    assert timed(recording) == [(1.8, 0.5, "b"), (2.8, 0.5, "c")]
    assert stretches(recording) == [(1.3, 625)]
    assert (samples(recording) == samples(read(path))[:, 325:950]).all()
    with pytest.raises(InputError, match="It has 5 trials"):
        read(path, "--trials", "6:")


def test_default_classes_leave_out_remarks_which_may_name_people(tmp_path, caplog):
    recording = read(
        annotated(tmp_path / "a.edf", *["769", "770"] * 3, "Ann Lee coughs", "783", "783")
    )
    with caplog.at_level(logging.WARNING):
        assert choose_classes([recording], None) == ("left", "right")
    assert "Too rare" in caplog.text
    assert choose_classes([recording], ["RIGHT", "769", "Rest"]) == ("right", "left", "rest")
    with pytest.raises(InputError, match=r"No cue is labelled 'up'.*left \(3\), right \(3\)"):
        choose_classes([recording], ["up"])


def test_a_lone_class_is_paired_with_rest_and_none_is_an_error(tmp_path):
    assert choose_classes([read(annotated(tmp_path / "a.edf", "go", "go"))], None) == ("go", "rest")
    with pytest.raises(InputError, match="--cues FILE"):
        choose_classes([read(table(tmp_path))], None)


@pytest.mark.parametrize(
    "words",
    [
        *("--label T1", "--label =x", "--label a=b,c", "--label a=b=c", "--rename a=", "--rate 0"),
        *("--rename a=b,c", "--rate fast", "--rate nan", "--unit furlongs", "--unit 0"),
        *("--trials 0:4", "--trials 5:4", "--cue-offset inf"),
    ],
)
def test_a_mistyped_option_is_named(words):
    with pytest.raises(InputError, match=f"^{words.split()[0]} takes"):
        options(*words.split())
