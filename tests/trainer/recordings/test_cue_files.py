"""Cues from a file of their own."""

import datetime

import numpy as np
import pytest

from regrasp_edge.errors import InputError
from regrasp_trainer.recordings.reading import read_recordings
from support.saved_files import (
    annotated,
    has_note,
    labels,
    noise,
    options,
    read,
    table,
    timed,
    write_edf,
    write_table,
)

UV = noise()


EXPECTED = ((1.5, "left"), (3.0, "right"), (4.5, "left"))


def with_cues(tmp_path, text, *words, recording=None, encoding="utf-8"):
    (tmp_path / "cues.txt").write_bytes(text.encode(encoding))
    return read(recording or table(tmp_path), "--cues", tmp_path / "cues.txt", *words)


@pytest.mark.parametrize(
    "text",
    [
        "1.5,left\n3,right\n4.5,left\n",
        "left,1.5\nright,3\nleft,4.5",
        "1,5;left\r\n3,0;right\r\n4,5;left\r\n",
        "1,5 left\n3,0 right\n4,5 left\n",
        "1.5\t769\n3\t770\n4.5\t769\n",
        "1.5 s,LEFT\n3 s,Right\n4.5 s,left\n",
        "Cues of Monday\n\nTIME;LABEL\n4,5;left\n;\n1,5;left\n3;right\n",
        "Monday\n1.5 left\n3 right\n4.5 left\n",
        "# onset label\n1.5 left\n3 right\n4.5 left\n",
        "trial,class,start\n1,left,1.5\n2,right,3\n3,left,4.5\n",
        "1,1.5,left\n2,3,right\n3,4.5,left\n",
        "onset_ms,label\n1500,left\n3000,right\n4500,left\n",
        "sample,code\n375,769\n750,770\n1125,769\n",
        "00:01.5,left\n00:03,right\n00:04.5,left\n",
        "1.5,left\n3,right\n4.5,left\n5.5,ri",
        "1.5,left\n3,right\n4.5,left\n5.",
    ],
)
def test_times_and_labels_as_people_write_them(tmp_path, text):
    cues = with_cues(tmp_path, text).cues
    assert tuple((cue.onset_s, cue.label) for cue in cues) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(tmp_path, encoding):
    assert labels(with_cues(tmp_path, "time,label\n1,fermé\n", encoding=encoding)) == ["fermé"]


@pytest.mark.parametrize(
    "text",
    [
        "onset\tduration\ttrial_type\tvalue\n1\t1.5\tleft hand\t1\n3\t1.5\tfeet\t2\n",
        "start,end,label\n1,2.5,left hand\n3,4.5,feet\n",
        "1\t2.5\tleft hand\n3\t4.5\tfeet\n",
        "1 1.5 left hand\n3 1.5 feet\n",
    ],
)
def test_durations_and_ends(tmp_path, text):
    assert timed(with_cues(tmp_path, text)) == [(1, 1.5, "left hand"), (3, 1.5, "feet")]


@pytest.mark.parametrize("line", ["{} 1 {}\n", "{} {} 1\n"])
def test_codes_and_durations_in_either_order(tmp_path, line):
    text = "".join(line.format(at + 0.5, 7 + at % 2) for at in range(4))
    assert timed(with_cues(tmp_path, text))[:2] == [(0.5, 1, "7"), (1.5, 1, "8")]


def test_times_alone_and_labels_alone(tmp_path):
    (tmp_path / "labels.txt").write_text("left\nright\nleft\n")
    assert labels(with_cues(tmp_path, "1.5\n3\n4.5\n")) == ["cue"] * 3
    both = with_cues(tmp_path, "1.5\n3\n4.5\n", "--cues", tmp_path / "labels.txt")
    assert tuple((cue.onset_s, cue.label) for cue in both.cues) == EXPECTED


def test_numbers_too_large_for_seconds_are_not_guessed_at(tmp_path):
    with pytest.raises(InputError, match=r"from 375 to 750.*lasts 6 s.*--cue-unit"):
        with_cues(tmp_path, "375,left\n750,right\n")
    recording = with_cues(tmp_path, "375,left\n750,right\n", "--cue-unit", "samples")
    assert timed(recording) == [(1.5, 0, "left"), (3, 0, "right")]


def test_unix_times_follow_the_recordings_drifting_clock(tmp_path):
    columns = {"timestamp": 1.7e9 + np.arange(1500) / 250 * 1.004, "C3": UV[0]}
    path = write_table(tmp_path / "run.csv", columns)
    for text in ("1700000005.02,a", "1700000005020,a", "2023-11-14T22:13:25.020Z,a"):
        assert timed(with_cues(tmp_path, text, recording=path)) == [(5, 0, "a")]


@pytest.mark.parametrize(
    "text",
    [
        "23:59:59.5\n00:00:01\n",
        "01-Feb-2017 23:59:59.5\n02-Feb-2017 00:00:01\n",
        "2017 2 1 23 59 59.5\n2017 2 2 0 0 1\n",
    ],
)
def test_times_of_day_count_from_the_headers_start_time(tmp_path, text):
    path = write_edf(tmp_path / "a.edf", {"C3": UV[0]}, starttime=datetime.time(23, 59, 58))
    assert timed(with_cues(tmp_path, text, recording=path)) == [(1.5, 0, "cue"), (3, 0, "cue")]


def test_cues_without_a_time_or_past_the_end_are_counted(tmp_path):
    recording = with_cues(tmp_path, "time,label\n1,a\nn/a,b\n2,a\n9,b\n")
    assert has_note(recording, "lack of a time or label: 1")
    assert has_note(recording, "outside the recording: 1")
    assert recording.losses.trials_cut == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("time,label\n", "no cues"),
        ("time,label\n1,a\nsoon,b\n3,a\n", "'soon' is not a time"),
        ("time,label\n1,5,a\n3,0,b\n", "decimal commas"),
        ("time,foo,bar\n1,a,c\n2,b,d\n", "not clear"),
        ("a\nb\na\n", "lists 3 labels and no times, but the recording has 0 trials"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        with_cues(tmp_path, text)


def test_a_list_of_labels_finds_its_place_by_the_labels_that_are_known(tmp_path):
    last = ["769", "783", "770", "783", "770", "769"] * 4
    path = annotated(tmp_path / "a.edf", *["783"] * 16, *last)  # As many hidden as listed.
    recording = with_cues(tmp_path, "1\n2\n2\n1\n2\n1\n" * 4, recording=path)
    assert (
        labels(recording) == ["783"] * 16 + ["left", "right", "right", "left", "right", "left"] * 4
    )


def test_a_list_for_the_hidden_labels_alone(tmp_path):
    path = annotated(tmp_path / "a.edf", "769", "783", "783")
    np.save(tmp_path / "y.npy", [2, 1])
    assert labels(read(path, "--cues", tmp_path / "y.npy")) == ["left", "2", "1"]


def test_each_recording_takes_its_own(tmp_path):
    paths = [annotated(tmp_path / f"{name}.edf", "x") for name in "ab"]
    for name in "ab":
        (tmp_path / f"{name}.txt").write_text(f"1,{name}\n")
    typed = options("--cues", tmp_path / "a.txt", "--cues", tmp_path / "b.txt")
    assert [labels(each) for each in read_recordings([tmp_path], typed)] == [["a"], ["b"]]
    with pytest.raises(InputError, match="2 recordings and 1 --cues"):
        read_recordings(paths, options("--cues", tmp_path / "a.txt"))
