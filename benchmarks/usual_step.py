"""The peer: a step of `rmipe` written the usual way, with SciPy, PyWavelets and scikit-learn.

It is written with care, vectorised over channels and bands, and it is spared the therapy engine
and the safety machine that regrasp's step includes.
"""

import warnings
from fractions import Fraction

import numpy as np
import pywt
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.kernel_approximation import Nystroem
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler
from sklearn.svm import SVC

from regrasp_edge.bundle.manifest import Manifest
from regrasp_edge.signal.wpd_features import WpdFeatures

RATE_HZ = 128
N_BANDS = 8


def features(uv: np.ndarray) -> np.ndarray:
    """The 134 features of a window of two channels, in regrasp's order."""
    n = uv.shape[1]
    packet = pywt.WaveletPacket(uv, "db4", "symmetric", maxlevel=4)
    nodes = packet.get_level(4, "freq")[:N_BANDS]
    bands = np.stack([_reconstruct(node)[:, :n] for node in nodes], axis=1)
    squares = np.stack([node.data for node in nodes], axis=1) ** 2
    energy = np.mean(bands**2, axis=-1)
    phases = np.angle(signal.hilbert(bands))
    measures = [
        np.mean(np.abs(bands), axis=-1),
        np.sum(np.abs(np.diff(bands)), axis=-1) / n,
        np.std(bands, axis=-1, ddof=1),
        np.var(bands, axis=-1, ddof=1),
        energy,
        -np.sum(squares * np.log(squares + 1e-12), axis=-1),
        np.sqrt(energy),
        np.abs(np.mean(np.exp(1j * (phases[0] - phases[1])), axis=-1)),
        energy[:, 1:] / energy[:, :-1],
    ]
    return np.concatenate([measure.ravel() for measure in measures])


def _reconstruct(node: pywt.Node) -> np.ndarray:
    alone = pywt.WaveletPacket(None, "db4", "symmetric", maxlevel=4)
    alone[node.path] = node.data
    return alone.reconstruct(update=False)


def _members() -> dict[str, object]:
    """scikit-learn's own estimator, or its nearest, for each of the ten."""
    return {
        "pnn": KNeighborsClassifier(50, weights=lambda distances: np.exp(-(distances**2))),
        "ls-svm": SVC(probability=True),
        "quadratic-svm": SVC(kernel="poly", degree=2, coef0=1, probability=True),
        "lda": LinearDiscriminantAnalysis(),
        "rbf-network": make_pipeline(Nystroem(n_components=30), LogisticRegression()),
        "knn": KNeighborsClassifier(),
        "knn-mahalanobis": KNeighborsClassifier(metric="mahalanobis", algorithm="brute"),
        "knn-cosine": KNeighborsClassifier(metric="cosine"),
        "knn-correlation": KNeighborsClassifier(metric="correlation"),
        "mlp": MLPClassifier(20),
    }


class UsualStep:
    """Has the bundle's window and masks, and is fitted to as many trials as the bundle was."""

    def __init__(self, manifest: Manifest, rate_hz: float, windows: np.ndarray, y: np.ndarray):
        band = signal.butter(4, (0.5, 40), "bandpass", fs=rate_hz, output="sos")
        self._sos = np.vstack([band, signal.tf2sos(*signal.iirnotch(50, 30, rate_hz))])
        self._state = np.zeros((len(self._sos), 2, 2))
        self._up, self._down = Fraction(RATE_HZ / rate_hz).limit_denominator(512).as_integer_ratio()
        most = max(self._up, self._down)
        self._taps = signal.firwin(20 * most + 1, 1 / most, window=("kaiser", 5.0))
        self._n = manifest.window_samples
        self._recent = np.ones((2, int(np.ceil(self._n * rate_hz / RATE_HZ))))
        self._rate_hz, self._raw = rate_hz, self._recent.copy()
        self._threshold, self._evidence = manifest.intent.threshold, 0.5

        names = WpdFeatures(manifest.channels).names
        self._masks = {
            m: [names.index(name) for name in mask] for m, mask in manifest.masks.items()
        }
        rows = np.array([features(window) for window in windows])
        self._scaler = MinMaxScaler().fit(rows)
        rows = self._scaler.transform(rows)
        self._members = _members()
        mahalanobis = np.linalg.pinv(np.cov(rows[:, self._masks["knn-mahalanobis"]].T))
        self._members["knn-mahalanobis"].set_params(metric_params={"VI": mahalanobis})
        with warnings.catch_warnings(action="ignore"):  # Only its speed matters.
            for name, member in self._members.items():
                member.fit(rows[:, self._masks[name]], y)
            self._fusion = MLPClassifier(10).fit(self._opinions(rows), y)

    def checked(self, uv: np.ndarray) -> bool:
        """As `bare`, with a check of signal quality."""
        self._raw = np.hstack([self._raw[:, uv.shape[1] :], uv])
        return self.bare(uv) & self._signal_is_good()

    def bare(self, uv: np.ndarray) -> bool:
        """Take an eighth of a second of samples, and say whether to move."""
        filtered, self._state = signal.sosfilt(self._sos, uv, zi=self._state)
        self._recent = np.hstack([self._recent[:, uv.shape[1] :], filtered])
        window = signal.resample_poly(self._recent, self._up, self._down, 1, self._taps)
        row = self._scaler.transform(features(window[:, -self._n :])[None])
        p = self._fusion.predict_proba(self._opinions(row))[0, 0]
        self._evidence += 0.2 * (p - self._evidence)
        return self._evidence > self._threshold

    def _signal_is_good(self) -> bool:
        """Flat, railed, moving, muscle or mains, from the swing and one spectrum."""
        hz, power = signal.welch(self._raw, self._rate_hz, nperseg=round(self._rate_hz / 4))
        swing_uv, fast = np.ptp(self._recent, axis=1), power[:, hz > 30].sum(axis=1)
        railed = np.abs(self._raw).max(axis=1) > 168_750
        return not ((swing_uv < 1) | (swing_uv > 400) | (fast > 100) | railed).any()

    def _opinions(self, rows: np.ndarray) -> np.ndarray:
        members = self._members.items()
        return np.hstack([m.predict_proba(rows[:, self._masks[name]]) for name, m in members])
