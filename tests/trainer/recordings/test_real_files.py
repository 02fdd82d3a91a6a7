"""Public recordings from many programs, against values that other readers measured."""

from dataclasses import dataclass, field

import mne
import numpy as np
import pytest

from regrasp_edge.errors import InputError
from regrasp_trainer.recordings.reading import read_each
from support.needs import shared_data
from support.saved_files import counts, has_note, options, read, samples


@dataclass
class Known:
    path: str
    rate_hz: float
    n_channels: int
    n_samples: int
    first: tuple[str, str]  # A channel, and its first sample in µV to the digits that are known.
    events: dict[str, int] = field(default_factory=dict)
    first_event: tuple[str, float] | None = None
    words: tuple[str, ...] = ()


def physionet(run, first, t1=0, t2=0):
    events = {"T0": 15, "T1": t1, "T2": t2} if t1 else {"T0": 1}
    return Known(f"eegmmidb/{run}.edf", 160, 64, 20000 if t1 else 9760, ("C3", first), events)


def muse(time, first, n_other, n_target):
    events = {"1": n_other, "2": n_target}
    return Known(f"p300/data_2017-02-04-{time}.csv", 256, 4, 30732, ("TP9", first), events)


def cyton(name, channel="ch1"):
    path = f"formats/openbci-gui/{name}-blinks-jawClench-alpha.txt"
    return Known(path, 250, 8, 7500, (channel, "61379.36"))


def each(count, *codes):
    return dict.fromkeys(map(str, codes), count)


def grasping(person, n_samples, first, onset_s, n_pauses):
    events = each(5, "right", "tongue") | each(10, 768, 781, 786, 800) | each(12, 33282)
    events |= each(1, 1010, 32769, 32770, 32775, 32776, 33281) | each(n_pauses, 897, 898)
    path = f"formats/openvibe/{person}_FILT_S1R0.ov"
    return Known(path, 125, 15, n_samples, ("C3", first), events, ("right", onset_s))


TENS = each(10, 32773, 32774, 33282, *range(33024, 33030))
KNOWN = [
    physionet("S001R01", "-26"),
    physionet("S001R02", "-29"),
    physionet("S001R03", "-12", 8, 7),
    physionet("S001R04", "4", 8, 7),
    physionet("S001R05", "12", 8, 7),
    physionet("S001R06", "58", 7, 8),
    physionet("S001R07", "-63", 8, 7),
    physionet("S001R08", "-78", 8, 7),
    physionet("S001R09", "3", 8, 7),
    physionet("S001R10", "-135", 7, 8),
    physionet("S001R11", "15", 7, 8),
    physionet("S001R12", "-32", 7, 8),
    physionet("S001R13", "39", 7, 8),
    physionet("S001R14", "-64", 7, 8),
    physionet("S003R01", "177"),
    physionet("S003R03", "2", 7, 8),
    muse("15_45_13", "-44.922", 165, 32),
    muse("15_47_49", "39.551", 163, 28),
    muse("15_51_07", "-9.277", 155, 38),
    muse("15_55_07", "27.832", 161, 33),
    muse("15_58_30", "103.027", 161, 30),
    muse("16_03_08", "119.629", 171, 24),
    cyton("OpenBCI-sampleData-1"),
    cyton("OpenBCI_GUI-v5"),
    cyton("OpenBCI_GUI-v6", "EXG Channel 0"),
    Known(
        "formats/openbci-gui/SDconverted-2014-10-22_16-27-06.txt",
        *(250, 8, 3471, ("ch1", "84022.69")),
        words=("--rate", "250"),
    ),
    Known("formats/openbci-gui/OpenBCI-RAW-S03_S1REST.txt", 200, 4, 5017, ("ch1", "18.94")),
    grasping("S03", 15904, "0.00000468966", 23.089, 2),
    grasping("S06", 15520, "0.00000537019", 23.036, 1),
    Known(
        "formats/brainflow/data_test2.csv",
        *(125, 16, 2250, ("ch1", "47534.20323541203"), {"0": 3, "1": 3}),
    ),
    Known(
        "formats/edf/test.edf",
        *(512, 136, 3072, ("C3", "-7"), {"start": 1, "type A": 3, "type B": 1}),
    ),
    Known("formats/edf/test_edf_stim_channel.edf", 128, 19, 1228, ("C3", "175840.89"), {"100": 12}),
    Known(
        "formats/bdf/test.bdf",
        *(2048, 66, 2048, ("C3", "8448.6875"), {"128": 1}, ("128", 589 / 2048)),
    ),
    Known(
        "formats/bdf/test_bdf_stim_channel.bdf",
        *(500, 3, 5000, ("C3", "9081.9486"), {"4": 1, "2": 1, "1": 7}, ("1", 952 / 500)),
    ),
    Known(
        "formats/brainvision/test.vhdr",
        *(1000, 26, 7900, ("C3", "-18.5")),
        {"S253": 2, "S255": 5, "Event 254": 3, "R255": 1, "Sync On": 1, "O 1": 1},
        ("S253", 0.486),
    ),
    Known(
        "formats/brainvision/test_old_layout_latin1_software_filter.vhdr",
        *(250, 25, 251, ("C3", "1.48")),
    ),
    Known("formats/eeglab/S003_R01_raw.set", 160, 64, 9760, ("C3", "177"), {"T0": 1}),
    Known(
        "formats/xdf/switch_example.xdf",
        *(256, 16, 34320, ("C3", "-3868.4507")),
        {"switch,3,0,2": 15, "switch,3,1,2": 15, "switch,3,2,2": 20, "Training Complete": 1}
        | each(10, "Trial Started", "Trial Ends"),
        ("Trial Started", 10.377),
    ),
    Known(
        "formats/gdf/neurofeedback.gdf",
        *(512, 1, 72320, ("Cz", "-7621.05"), TENS | each(1, 32769, 32770)),
    ),
    Known(
        "formats/gdf/tie-fighter-freetime.gdf",
        *(512, 1, 65280, ("Cz", "-245400.68")),
        TENS | each(1, 32769, *range(1041, 1045), *range(33036, 33040)),
    ),
    Known(
        "formats/emotiv/feis-01-articulators.csv",
        *(256, 14, 7680, ("F3", "4246.41015625")),
        each(1, "n", "f")
        | each(2, "goose", "thought", "fleece", "trap", "zh", "sh", "ng", *"pkstzmv"),
    ),
]


@pytest.mark.parametrize("known", KNOWN, ids=lambda known: known.path)
def test_listed_values(known):
    (found,) = read_each([shared_data(known.path)], options(*known.words))
    recording, (channel, first_uv) = found.recording, known.first
    events = [*recording.cues, *recording.markers]
    assert recording.layout.rate_hz == known.rate_hz
    assert found.contents.values.shape == (known.n_channels, known.n_samples)
    last_digit = 10.0 ** -len(first_uv.partition(".")[2])
    row = recording.layout.channels.index(channel)
    assert recording.segments[0].uv[row, 0] == pytest.approx(float(first_uv), abs=last_digit / 2)
    assert counts(events) == known.events
    losses = recording.losses
    assert samples(recording).shape[1] == known.n_samples - losses.saturated + losses.bridged
    if known.first_event:
        label, onset_s = known.first_event
        first_s = min(event.onset_s for event in events if event.label == label)
        assert first_s == pytest.approx(onset_s, abs=0.001)


@pytest.mark.parametrize(
    "path",
    [
        *("formats/xdf/minimal.xdf", "formats/xdf/empty_streams.xdf"),
        *("wire/stream_16samples.raw", "wire/stream_with_bad_end.raw", "wire/reset_response.raw"),
        *("wire/24bit_patterns.txt", "wire/16bit_patterns.txt"),
        "graz-2005/true_labels_O3VR.txt",
    ],
)
def test_files_without_eeg_say_so(path):
    with pytest.raises(InputError, match="holds no EEG"):
        read(shared_data(path))


@pytest.mark.parametrize(
    ("path", "channels"),
    [
        ("formats/openvibe/S03_FILT_S1R0.ov", "Pz Cz T6 T4 F8 P4 C4 F4 Fz T5 T3 F7 P3 C3 F3"),
        (
            "formats/emotiv/feis-01-articulators.csv",
            "F3 FC5 AF3 F7 T7 P7 O1 O2 P8 T8 F8 AF4 FC6 F4",
        ),
        ("p300/data_2017-02-04-15_45_13.csv", "TP9 AF7 AF8 TP10"),
        ("formats/bdf/test_bdf_stim_channel.bdf", "C3 C4 Cz"),
        ("graz-2005/O3VR.gdf", "C3 C4"),
    ],
)
def test_channel_names(path, channels):
    assert read(shared_data(path)).layout.channels == tuple(channels.split())


@pytest.mark.parametrize("path", ["formats/edf/test.edf", "formats/bdf/test.bdf"])
def test_every_sample_and_annotation_is_what_mne_reads_by_itself(path):
    (found,) = read_each([shared_data(path)], options())
    raw = mne.io.read_raw(shared_data(path), verbose="error")
    np.testing.assert_allclose(found.contents.values, raw.get_data(found.contents.channels) * 1e6)
    events = found.contents.events["annotations"]
    assert [event.label for event in events] == list(raw.annotations.description)
    np.testing.assert_allclose([event.onset_s for event in events], raw.annotations.onset)


def test_the_three_openbci_layouts_hold_the_same_samples_in_one_stretch():
    names = ("OpenBCI-sampleData-1", "OpenBCI_GUI-v5", "OpenBCI_GUI-v6")
    old, v5, v6 = (read(shared_data(cyton(name).path)) for name in names)
    assert [len(each.segments) for each in (old, v5, v6)] == [1, 1, 1]
    assert samples(old)[0, -1] == 63273.96
    assert (samples(old) == samples(v5)).all() and (samples(old) == samples(v6)).all()


def test_the_eeglab_copy_equals_its_source():
    copy = read(shared_data("formats/eeglab/S003_R01_raw.set"))
    source = read(shared_data("eegmmidb/S003R01.edf"))
    np.testing.assert_allclose(samples(copy), samples(source), atol=1e-3)
    assert copy.losses.saturated == source.losses.saturated == 128  # It ends in zeros.


def test_pieces_with_gaps_between_them_stay_apart():
    brainflow = read(shared_data("formats/brainflow/data_test2.csv"))
    assert [s.uv.shape[1] for s in brainflow.segments] == [375] * 5 + [376]  # One lost, bridged.
    np.testing.assert_allclose(np.diff([s.start_s for s in brainflow.segments]), 6, atol=0.05)
    assert [cue.onset_s for cue in brainflow.cues] == [s.start_s for s in brainflow.segments]
    emotiv = read(shared_data("formats/emotiv/feis-01-articulators.csv"))
    assert [s.uv.shape[1] for s in emotiv.segments] == [256] * 30


def test_an_sd_card_file_asks_for_its_rate():
    with pytest.raises(InputError, match=r"3,471 rows of ch1.*--rate"):
        read(shared_data("formats/openbci-gui/SDconverted-2014-10-22_16-27-06.txt"))


def test_sockets_that_look_like_positions_draw_a_note():
    assert has_note(read(shared_data("formats/edf/test.edf")), "sockets")


def test_o3vr_with_its_list_of_labels_gives_the_trials_of_the_converted_files():
    labels = shared_data("graz-2005/true_labels_O3VR.txt")
    words = ("--cues", labels, "--trials", "321:640", "--cue-offset", "-2")
    original = read(shared_data("graz-2005/O3VR.gdf"), *words)
    halves = [read(shared_data(f"graz-2005/O3-{half}.edf")) for half in ("first", "second")]
    assert [c.label for c in original.cues] == [c.label for half in halves for c in half.cues]
    assert {round(cue.duration_s, 3) for cue in original.cues[:-1]} == {5}
    assert original.losses.saturated == 758

    def first_trial(recording):
        onset_s = recording.cues[0].onset_s
        segment = [each for each in recording.segments if each.start_s <= onset_s][-1]
        return segment.uv[:, round((onset_s - segment.start_s) * 125) :][:, :500]

    np.testing.assert_allclose(first_trial(original), first_trial(halves[0]), atol=0.01)


def test_the_matlab_array_gives_the_trials_of_the_converted_files():
    path = shared_data("graz-2003/BCIcomp2dataset3.mat")
    with pytest.raises(InputError, match=r"X \(1152×3×280\), y \(280\).*--rate.*--unit"):
        read(path)
    words = "--rate 128 --unit 100uV --cue-offset 3 --rename C3,Cz,C4 --label 1=left,2=right"
    original = read(path, *words.split(), "--trials", ":140")
    converted = read(shared_data("graz-2003/A2-train-epo.fif"))
    assert (original.layout, original.cues) == (converted.layout, converted.cues)
    np.testing.assert_allclose(samples(original), samples(converted), atol=1e-4)
