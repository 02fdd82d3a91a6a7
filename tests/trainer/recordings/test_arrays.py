"""MATLAB and NumPy arrays."""

import itertools
import zipfile

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from regrasp_edge.errors import InputError
from support.saved_files import CHANNELS, has_note, labels, noise, pulses, read, samples, timed

UV = noise(4000)
TRIALS = UV.reshape(3, 8, 500).transpose(1, 0, 2)  # Trials, channels, samples.
Y = np.array([1, 2] * 4)


def assert_is_the_trials(recording):
    assert recording.epoched and len(recording.segments) == 8
    assert (samples(recording) == UV).all()
    assert labels(recording) == ["1", "2"] * 4


@pytest.mark.parametrize("axes", list(itertools.permutations(range(3))))
def test_the_labels_and_the_lengths_show_the_order_of_the_axes(tmp_path, axes):
    savemat(tmp_path / "a.mat", {"X": TRIALS.transpose(axes), "y": Y[:, None], "Fs": 250})
    recording = read(tmp_path / "a.mat")
    assert_is_the_trials(recording)
    assert has_note(recording, "--cue-offset")


@pytest.mark.parametrize(
    ("shape", "n_labels"), [((8, 8, 500), 8), ((8, 64, 128), 8), ((8, 3, 500), 0)]
)
def test_an_unclear_order_is_asked_for(tmp_path, shape, n_labels):
    x = np.random.default_rng(0).normal(0, 10, shape)
    np.savez(tmp_path / "a.npz", X=x, y=Y[:n_labels], sfreq=250)
    with pytest.raises(InputError, match=rf"not clear.*--axes.*X \({'×'.join(map(str, shape))}\)"):
        read(tmp_path / "a.npz")
    recording = read(tmp_path / "a.npz", "--axes", "epochs,channels,time")
    assert (recording.segments[1].uv == x[1]).all()


@pytest.mark.parametrize("axes", ["channels,trials,samples", "trials,samples", "a,b,c"])
def test_axes_that_do_not_fit_are_refused(tmp_path, axes):
    np.savez(tmp_path / "a.npz", X=TRIALS, y=Y, sfreq=250)
    with pytest.raises(InputError, match="--axes"):
        read(tmp_path / "a.npz", "--axes", axes)


def test_names_unit_and_times_in_the_file_are_used(tmp_path):
    times = np.arange(500) / 250 - 0.5
    names = np.array(["left", "right"] * 4)
    np.savez_compressed(
        tmp_path / "a.npz",
        data=TRIALS / 1e6,
        labels=names,
        ch_names=CHANNELS,
        fs=250,
        times=times,
        unit="V",
    )
    recording = read(tmp_path / "a.npz")
    assert recording.layout.channels == CHANNELS and not recording.notes
    assert timed(recording)[:2] == [(0.5, 0, "left"), (2.5, 0, "right")]
    np.testing.assert_allclose(samples(recording), UV)


def test_a_bare_array_with_its_labels_in_another_file(tmp_path):
    np.save(tmp_path / "X.npy", TRIALS)
    np.save(tmp_path / "y.npy", np.eye(2)[Y - 1])
    assert_is_the_trials(read(tmp_path / "X.npy", "--rate", 250, "--cues", tmp_path / "y.npy"))


def test_training_and_test_arrays_in_one_file(tmp_path):
    arrays = {"x_train": TRIALS, "y_train": Y, "x_test": -TRIALS, "y_test": 3 - Y}
    savemat(tmp_path / "a.mat", arrays)
    with pytest.raises(InputError, match=r"--signal-from.*x_train \(8×3×500\)"):
        read(tmp_path / "a.mat", "--rate", 250)
    assert_is_the_trials(read(tmp_path / "a.mat", "--rate", 250, "--signal-from", "x_train"))


def test_a_run_without_cues_takes_none_from_its_neighbour(tmp_path):
    runs = np.empty(2, object)
    runs[:] = [{"X": UV.T, "trial": [], "y": []}, {"X": -UV.T, "trial": [251, 751], "y": [1, 2]}]
    savemat(tmp_path / "a.mat", {"data": runs, "fs": 250})
    assert labels(read(tmp_path / "a.mat", "--signal-from", "data.1.X")) == []
    assert labels(read(tmp_path / "a.mat", "--signal-from", "data.2.X")) == ["1", "2"]


def test_two_arrays_that_could_be_the_labels(tmp_path):
    np.savez(tmp_path / "a.npz", X=TRIALS, hand=Y, day=np.sort(Y), fs=250)
    with pytest.raises(InputError, match="--cues-from"):
        read(tmp_path / "a.npz")
    assert_is_the_trials(read(tmp_path / "a.npz", "--cues-from", "hand"))


def test_a_fieldtrip_structure(tmp_path):
    cells = np.empty(8, object)
    cells[:] = list(TRIALS)
    data = {"trial": cells, "label": np.array(CHANNELS, object), "fsample": 250, "trialinfo": Y}
    savemat(tmp_path / "a.mat", {"data": data})
    assert_is_the_trials(read(tmp_path / "a.mat"))
    assert read(tmp_path / "a.mat").layout.channels == CHANNELS


def test_a_version_7_3_file(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        for name, array in {"X": TRIALS, "y": Y[None] * 1.0, "fs": np.array([[250.0]])}.items():
            file.create_dataset(name, data=array.T).attrs["MATLAB_class"] = np.bytes_("double")
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    assert_is_the_trials(read(tmp_path / "a.mat"))


@pytest.mark.parametrize(
    "variables",
    [
        {"eeg": UV, "fs": 250, "marker": pulses(4000, {250: 1, 750: 2})},
        {"eeg": UV, "fs": 250, "events": [[251, 0, 1], [751, 0, 2]]},
        {"cnt": UV.T, "nfo": {"fs": 250}, "mrk": {"pos": [251, 751], "y": [1, 2]}},
        {"data": {"X": UV.T, "trial": [251, 751], "y": [1, 2], "fs": 250}},
    ],
    ids=["a code for each sample", "MNE", "Berlin", "BNCI"],
)
def test_a_continuous_signal(tmp_path, variables):
    savemat(tmp_path / "a.mat", variables)
    recording = read(tmp_path / "a.mat")
    assert (samples(recording) == UV).all()
    assert timed(recording) == [(1, 0, "1"), (3, 0, "2")]


def test_a_trial_with_nan_is_counted_and_one_without_a_label_is_hidden(tmp_path):
    x = TRIALS.copy()
    x[1] = np.nan
    np.savez(tmp_path / "a.npz", X=x, y=[1, 2, np.nan, 2, 1, 2, 1, 2], fs=250)
    recording = read(tmp_path / "a.npz")
    assert (len(recording.segments), labels(recording)[:3]) == (7, ["1", "2", "783"])
    assert (recording.losses.not_numbers, recording.losses.trials_cut) == (500, 1)


def test_a_compressed_file_is_read_and_an_element_of_no_known_type_is_refused(tmp_path):
    savemat(tmp_path / "a.mat", {"X": TRIALS, "y": Y, "fs": 250}, do_compression=True)
    assert_is_the_trials(read(tmp_path / "a.mat"))
    savemat(tmp_path / "a.mat", {"X": TRIALS})
    doubles = np.array([9, TRIALS.nbytes], "<u4").tobytes()
    content = (tmp_path / "a.mat").read_bytes().replace(doubles, b"\xff\x7f" + doubles[2:])
    (tmp_path / "a.mat").write_bytes(content)
    with pytest.raises(InputError, match="no known type"):
        read(tmp_path / "a.mat")


def test_pickles_are_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", {"X": TRIALS})
    with pytest.raises(InputError, match="pickled"):
        read(tmp_path / "a.npy")


def test_a_header_that_claims_more_than_the_file_holds(tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 64, 10**4)}
        np.lib.format.write_array_header_1_0(file, header)
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.write(tmp_path / "a.npy", "X.npy")
    savemat(tmp_path / "a.mat", {"X": TRIALS})
    content = (tmp_path / "a.mat").read_bytes()
    shape, huge = (np.array(each, "<i4").tobytes() for each in (TRIALS.shape, (10**6, 64, 10**4)))
    (tmp_path / "a.mat").write_bytes(content.replace(shape, huge))
    for name in ("a.npy", "a.npz", "a.mat"):
        with pytest.raises(InputError, match="claims"):
            read(tmp_path / name)
