"""The tables of OpenBCI, BrainFlow, Emotiv and OpenViBE, in forms that no public sample has."""

import numpy as np
import pytest
from brainflow.board_shim import BoardIds, BoardShim
from brainflow.data_filter import DataFilter

from regrasp_edge.errors import InputError
from support.saved_files import (
    has_note,
    noise,
    pulses,
    read,
    samples,
    stretches,
    timed,
    write_edf,
    write_table,
)

N = 1500
UNIX_S = 1_700_000_000
EPOC = ("AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4")
OLD_TITLES = ["%OpenBCI Raw EEG Data", "%", "%Sample Rate = 200.0 Hz"]


def in_bursts(n, rate_hz, size):
    """When each sample reaches a computer that gets `size` at a time."""
    return UNIX_S + (np.arange(n) // size + 1) * size / rate_hz


@pytest.mark.parametrize("with_marker_column", [False, True], ids=["v5", "v6"])
def test_openbci_gui_with_column_names(tmp_path, with_marker_column):
    uv = noise(N, 8)
    columns = [
        ("Sample Index", np.arange(N) % 256.0),
        *((f"EXG Channel {i}", row) for i, row in enumerate(uv)),
        *((f"Accel Channel {i}", noise(N, 1, i)[0]) for i in range(3)),
        *[("Other", [192.0] * N)] * 7,
        ("Digital Channel 0 (D11)", pulses(N, {100: 1})),
        ("Timestamp", [f"{stamp:.15E}" for stamp in in_bursts(N, 250, 120)]),
        *[("Marker Channel", pulses(N, {250: 1.0, 750: 2.0}, 0.0))] * with_marker_column,
        ("Timestamp (Formatted)", ["2023-11-14 22:13:20.480"] * N),
    ]
    titles = ["%OpenBCI Raw EXG Data", "%Number of channels = 8", "%Sample Rate = 250 Hz"]
    path = write_table(tmp_path / "OpenBCI-RAW.txt", columns, titles, delimiter=", ")
    recording = read(path, "--rename", "EXG Channel 2=C3,4=C4")
    assert recording.layout.channels[1:4] == ("EXG Channel 1", "C3", "C4")
    assert recording.layout.full_scale_uv == 187_500
    assert stretches(recording) == [(0, N)]
    assert (samples(recording) == uv).all()
    assert timed(recording) == [(1, 0, "1"), (3, 0, "2")] * with_marker_column
    assert timed(read(path, "--cues-from", "digital channel 0 (d11)")) == [(0.4, 0, "1")]


def test_samples_that_share_a_timestamp_are_evenly_spaced(tmp_path):
    rows = [
        f"{10 + i}, {i}.5, 2.0, {3 * i}.0, 4.0, 0.0, 0.0, 0.0, 10:00:00.{ms:03}"
        for i, ms in enumerate((0, 15, 15, 15, 16))
    ]
    titles = ["%OpenBCI Raw EEG Data", "%Sample Rate = 250.0 Hz"]
    (tmp_path / "old.txt").write_text("\n".join([*titles, *rows, ""]))
    recording = read(tmp_path / "old.txt")
    assert (recording.layout.rate_hz, stretches(recording)) == (250, [(0, 5)])


def old_gui_with_decimal_commas(path, delimiter):
    rows = [
        [str(i), *(f"{v:.2f}".replace(".", ",") for v in values), *["0,000"] * 3, "10:00:00.028"]
        for i, values in enumerate([(12.5, -3.25, 0, 8.75), *noise(100, 4).T], 7)
    ]
    path.write_text("\n".join([*OLD_TITLES, *map(delimiter.join, rows), ""]))
    return path


def test_old_gui_with_decimal_commas(tmp_path):
    recording = read(old_gui_with_decimal_commas(tmp_path / "old.txt", ", "))
    assert samples(recording)[:, 0].tolist() == [12.5, -3.25, 0, 8.75]


def test_old_gui_whose_commas_cannot_be_told_apart_is_refused(tmp_path):
    with pytest.raises(InputError, match="decimal commas"):
        read(old_gui_with_decimal_commas(tmp_path / "old.txt", ","))


@pytest.mark.parametrize(
    "board", ["CYTON", "CYTON_DAISY", "GANGLION", "UNICORN", "SYNTHETIC", "CROWN", "FREEEEG32"]
)
def test_files_from_brainflows_own_writer(tmp_path, board):
    rows = BoardShim.get_board_descr(BoardIds[f"{board}_BOARD"])
    rate_hz, eeg = rows["sampling_rate"], rows["eeg_channels"]
    data = np.zeros((rows["num_rows"], N))
    data[eeg] = noise(N, len(eeg))
    data[rows["package_num_channel"]] = np.arange(N) // (2 if board == "GANGLION" else 1) % 100
    data[rows["timestamp_channel"]] = in_bursts(N, rate_hz, 4)
    data[rows["marker_channel"], rate_hz] = 3
    DataFilter.write_file(data, str(tmp_path / "raw.csv"), "w")
    recording = read(tmp_path / "raw.csv")
    assert (recording.format, recording.layout.rate_hz) == ("BrainFlow CSV", rate_hz)
    np.testing.assert_allclose(samples(recording), data[eeg], atol=1e-6)
    assert timed(recording) == [(1, 0, "3")]


def test_emotivpro_csv(tmp_path):
    uv = (noise(N, 14) + 4200).round(2)
    slow = pulses(N, dict.fromkeys(range(0, N, 16), 1.5), "")
    columns = {
        "Timestamp": UNIX_S + np.arange(N) / 128,
        "OriginalTimestamp": UNIX_S + np.arange(N) / 128,
        "EEG.Counter": np.arange(N) % 128,
        "EEG.Interpolated": pulses(N, dict.fromkeys([7, *range(600, 640)], 1)),
        **{f"EEG.{name}": row for name, row in zip(EPOC, uv, strict=True)},
        **{name: noise(N, 1)[0] for name in ("EEG.RawCq", "EEG.Battery", "CQ.AF3", "EQ.OVERALL")},
        "MarkerIndex": pulses(N, {128: 1, 256: 2}, ""),
        "MarkerType": pulses(N, {128: 1, 256: 1}, ""),
        "MarkerValueInt": pulses(N, {128: 22, 256: 23}, ""),
        "EEG.MarkerHardware": [0] * N,
        "POW.AF3.Theta": slow,
        "MOT.Q0": slow,
    }
    title = (
        "title:Ann Lee, start timestamp:1000.0, headset type:EPOCX, sampling rate:eeg_128;mot_32"
    )
    recording = read(
        write_table(tmp_path / "x.md.pm.bp.csv", columns, [title]), "--rename", "F3=C3"
    )
    assert (recording.format, recording.layout.rate_hz) == ("Emotiv CSV", 128)
    assert recording.layout.channels == (*EPOC[:2], "C3", *EPOC[3:])
    assert (samples(recording) == np.delete(uv, range(600, 640), axis=1)).all()
    assert timed(recording) == [(1, 0, "22"), (2, 0, "23")]
    assert has_note(recording, "made up 41 lost samples")
    assert "Ann" not in repr(recording)


def test_emotiv_testbench_csv_names_its_columns_in_its_first_line(tmp_path):
    uv = (noise(N, 14) + 4200).round(2)
    names = ["COUNTER", "INTERPOLATED", *EPOC, "RAW_CQ", "GYROX", "MARKER"]
    values = [np.arange(N) % 129, [0] * N, *uv, *noise(N, 2), pulses(N, {128: 5})]
    title = f"title:1, recorded:01.02.17 10.00.00, sampling:128, labels:{' '.join(names)}, chan:19"
    columns = dict(zip(names, values, strict=True))
    recording = read(write_table(tmp_path / "x.csv", columns, [title], False, ", "))
    assert (recording.layout.channels, timed(recording)) == (EPOC, [(1, 0, "5")])
    assert (samples(recording) == uv).all()


def test_emotiv_edf(tmp_path):
    uv = noise(1280, 14) + 4200
    counter = np.delete(np.arange(1280 + 40) % 128, range(600, 640))
    signals = {"TIME_STAMP_s": np.arange(1280) // 128, "COUNTER": counter}
    signals |= {"INTERPOLATED": np.zeros(1280, int), **dict(zip(EPOC, uv, strict=True))}
    signals |= {name: noise(1280, 1)[0] for name in ("RAW_CQ", "BATTERY", "CQ_AF3", "EQ_OVERALL")}
    signals |= {"MARKER": pulses(1280, {128: 1, 856: 2})}
    recording = read(write_edf(tmp_path / "x.edf", signals, seconds=10))
    assert (recording.format, recording.layout.channels) == ("Emotiv EDF", EPOC)
    assert stretches(recording) == [(0, 600), (5, 680)]
    np.testing.assert_allclose(samples(recording), uv, atol=0.01)
    assert timed(recording) == [(1, 0, "1"), (7, 0, "2")]


def test_openvibe_csv_with_several_events_in_a_row(tmp_path):
    uv = noise(N, 2)
    columns = {
        "Time:250Hz": np.arange(N) / 250,
        "Epoch": np.arange(N) // 32,
        "Channel 1": uv[0],
        "Channel 2": uv[1],
        "Event Id": pulses(N, {0: "32769:768", 256: "33282:769", 1280: "800"}, ""),
        "Event Date": pulses(N, {0: "0.0:0.0", 256: "1.0:1.01", 1280: "5.01"}, ""),
        "Event Duration": pulses(N, {0: "0:0", 256: "0.0:0.0", 1280: "0"}, ""),
    }
    recording = read(write_table(tmp_path / "x.csv", columns))
    assert (recording.format, stretches(recording)) == ("OpenViBE CSV", [(0, N)])
    assert timed(recording) == [(1.01, 4, "left")]
    assert [marker.label for marker in recording.markers] == ["32769", "768", "33282", "800"]


def test_openvibe_1_csv_with_its_file_of_stimulations(tmp_path):
    columns = {"Time (s)": np.arange(N) / 512, "C3": noise(N, 1)[0]}
    columns["Sampling Rate"] = pulses(N, {0: 512}, "")
    path = write_table(tmp_path / "signal.csv", columns, delimiter=";")
    (tmp_path / "stims.csv").write_text("Time (s);Identifier;Duration\n0.5;768;0\n1.5;770;0\n")
    recording = read(path, "--cues", tmp_path / "stims.csv")
    assert (recording.layout.rate_hz, recording.layout.channels) == (512, ("C3",))
    assert timed(recording) == [(1.5, 0, "right")]
