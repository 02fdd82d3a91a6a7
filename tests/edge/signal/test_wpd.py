import itertools

import numpy as np
import pytest
import pywt
from scipy.signal import hilbert

from regrasp_edge.signal.fixed_point import MAX_SAMPLE, largest_sum
from regrasp_edge.signal.wpd import wpd_for
from regrasp_edge.signal.wpd_features import WpdFeatures

BANDS = [f"{low}-{low + 4} Hz" for low in range(0, 32, 4)]


def reference_packets(uv):
    """Each band's coefficients and reconstruction, by PyWavelets in floating point."""
    tree = pywt.WaveletPacket(uv, "db4", "symmetric", maxlevel=4)
    for node in tree.get_level(4, "freq")[:8]:
        alone = pywt.WaveletPacket(None, "db4", "symmetric", maxlevel=4)
        alone[node.path] = node.data
        yield node.data, alone.reconstruct(update=False)[: len(uv)]


def reference_features(uv, channels):
    """Table 1 of Celecia 2017, written out plainly."""
    found, phases = {}, {}
    for channel, signal in zip(channels, uv, strict=True):
        for band, (c, s) in zip(BANDS, reference_packets(signal), strict=True):
            measures = {
                "mean absolute value": np.mean(np.abs(s)),
                "amplitude change": np.sum(np.abs(np.diff(s))) / len(s),
                "standard deviation": np.std(s, ddof=1),
                "variance": np.var(s, ddof=1),
                "energy": np.mean(s**2),
                "entropy": -np.sum(c**2 * np.log(c**2)),
                "root mean square": np.sqrt(np.mean(s**2)),
            }
            found |= {f"{channel} {band} {name}": value for name, value in measures.items()}
            phases[channel, band] = np.angle(hilbert(s))
        for low, high in itertools.pairwise(BANDS):
            ratio = found[f"{channel} {high} energy"] / found[f"{channel} {low} energy"]
            found[f"{channel} {high} over {low} energy ratio"] = ratio
    for (a, b), band in itertools.product(itertools.combinations(channels, 2), BANDS):
        locking = np.abs(np.mean(np.exp(1j * (phases[a, band] - phases[b, band]))))
        found[f"{a}-{b} {band} phase locking"] = locking
    return found


@pytest.mark.parametrize("n", [64, 128, 448, 1024])
def test_it_stays_within_a_hundredth_of_a_microvolt_of_pywavelets(n):
    rng = np.random.default_rng(n)
    signals = [rng.uniform(-1000, 1000, n), rng.choice([-1000.0, 1000.0], n), np.full(n, 1000.0)]
    wpd = wpd_for(n)
    for uv in signals:
        coefficients = wpd.coefficients(np.rint(uv * 256)[None])
        bands = wpd.bands(coefficients)
        for index, (c, s) in enumerate(reference_packets(uv)):
            assert np.abs(coefficients[index, 0] / 256 - c).max() < 0.01
            assert np.abs(bands[index, 0] / 256 - s).max() < 0.01


@pytest.mark.parametrize("band", range(8))
def test_the_bands_are_in_frequency_order(band):
    q8 = np.rint(25600 * np.sin(2 * np.pi * (4 * band + 2) * np.arange(512) / 128))[None]
    wpd = wpd_for(512)
    assert wpd.bands(wpd.coefficients(q8)).var(axis=(1, 2)).argmax() == band


def rounded_to_even(products):
    whole, part = products >> 24, products & (2**24 - 1)
    return whole + ((part > 2**23) | ((part == 2**23) & (whole % 2 == 1)))


@pytest.mark.parametrize("n", [128, 448])
def test_float64_agrees_with_int64_bit_for_bit_on_the_worst_input(n):
    wpd = wpd_for(n)
    worst = MAX_SAMPLE * np.sign(wpd.analysis).transpose(0, 2, 1).reshape(-1, n)
    q8 = np.vstack([worst, np.random.default_rng(0).integers(-(2**23), 2**23, (20, n))])
    exact = rounded_to_even(q8.astype(np.int64) @ wpd.analysis.astype(np.int64))
    coefficients = wpd.coefficients(q8)
    assert np.array_equal(coefficients, exact)
    for stage, matrix in ((wpd.bands, wpd.synthesis), (wpd.quadrature, wpd.hilbert)):
        assert np.array_equal(stage(coefficients), rounded_to_even(exact @ matrix.astype(np.int64)))


def test_a_sum_that_could_be_inexact_is_refused():
    assert largest_sum(np.array([[2.0**28, -(2.0**28)]]), 2**23, axis=1) == 2**52
    with pytest.raises(OverflowError):
        largest_sum(np.array([[2.0**29, -(2.0**29)]]), 2**23, axis=1)


@pytest.mark.parametrize(
    ("channels", "count"), [(["C3"], 63), (["C3", "C4"], 134), (["C3", "Cz", "C4", "Pz"], 300)]
)
def test_the_features_match_the_paper(channels, count):
    q8 = np.rint(np.random.default_rng(1).normal(0, 40, (3, len(channels), 128)) * 256)
    features = WpdFeatures(channels)
    assert len(set(features.names)) == count
    for window, row in zip(q8, features(q8), strict=True):
        expected = reference_features(window / 256, channels)
        found = dict(zip(features.names, row, strict=True))
        assert found == pytest.approx(expected, rel=1e-3, abs=1e-3)


def test_log_features_are_the_logarithms():
    q8 = np.rint(np.random.default_rng(2).normal(0, 2000, (1, 2, 128)))
    plain, logs = WpdFeatures(["C3", "C4"]), WpdFeatures(["C3", "C4"], log=True)
    for name, value, log in zip(logs.names, plain(q8)[0], logs(q8)[0], strict=True):
        undo = np.sinh if "entropy" in name else np.exp if " log " in name else float
        assert undo(log) == pytest.approx(value)


@pytest.mark.parametrize("log", [False, True])
def test_silence_and_saturation_give_finite_features(log):
    q8 = np.array([np.zeros((2, 128)), np.full((2, 128), MAX_SAMPLE)])
    assert np.isfinite(WpdFeatures(["C3", "C4"], log)(q8)).all()


def test_measures_that_nobody_wants_are_skipped():
    q8 = np.rint(np.random.default_rng(3).normal(0, 2000, (2, 2, 128)))
    every, some = WpdFeatures(["C3", "C4"]), WpdFeatures(["C3", "C4"], wanted={"C4 8-12 Hz energy"})
    assert all(name.endswith("Hz energy") for name in some.names)
    assert np.allclose(some(q8), every(q8)[:, [every.names.index(name) for name in some.names]])
