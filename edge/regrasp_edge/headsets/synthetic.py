"""A seeded synthetic person, for trying regrasp with no headset. Never evidence of accuracy.

Three patches of motor cortex (one for each hand, one for the feet) idle in mu and beta rhythms
over a 1/f background. Imagining a movement quietens one patch. As in people, so does being moved,
and so, briefly, does noticing a prompt. The person also blinks, and the electrodes drift.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from regrasp_edge.arrays import Floats
from regrasp_edge.stream import Connected, Layout, Samples, StreamEvent

DEFAULT_CHANNELS = ("C3", "Cz", "C4")
FULL_SCALE_UV = 187_500.0

BACKGROUND_UV = 7.0  # Root mean square, as are the next three.
MU_UV, BETA_UV, CLENCH_UV = 9.0, 3.5, 80.0
MU_HZ, BETA_HZ = 10.5, 21.0
BLINK_UV, BLINK_S, BLINKS_PER_S = 180.0, 0.3, 0.2  # The peak is that at the forehead.
REACTION_S, RAMP_S, STARTLE_S = 0.3, 0.4, 0.6
PRACTICE_S, PRACTICE_PAUSE_S = 5.0, 10.0

# How much of each patch's rhythm is lost: left hemisphere, midline, right hemisphere.
_RIGHT_HAND, _FEET, _LEFT_HAND = (0.75, 0.1, 0.15), (0.1, 0.75, 0.1), (0.15, 0.1, 0.75)
_BOTH_HANDS, _MOVED, _STARTLED = (0.7, 0.1, 0.7), (0.75, 0.2, 0.5), (0.6, 0.3, 0.6)
_EFFORTS = {"left": _LEFT_HAND, "feet": _FEET, "foot": _FEET, "both": _BOTH_HANDS}
_PATCH_COLUMNS = (-2.0, 0.0, 2.0)
_SCALP_ROWS = {"FP": 4, "AF": 3, "F": 2, "FC": 1, "FT": 1, "C": 0, "T": 0, "CP": -1, "TP": -1}
_SCALP_ROWS |= {"P": -2, "PO": -3, "O": -4, "I": -5}
_BLOCK_S = 2.0


@dataclass
class _Spell:
    """A stretch of time in which the rhythms are quietened."""

    start_s: float
    end_s: float
    loss: tuple[float, float, float]

    def strength(self, t_s: Floats) -> Floats:
        return np.clip(np.minimum(t_s - self.start_s, self.end_s + RAMP_S - t_s) / RAMP_S, 0, 1)


class SyntheticPerson:
    """EEG on demand. What it is told takes effect from the next sample that is read.

    It is always the same person: `seed` picks the day. The samples do not depend on how they
    are cut into reads. With `imagines=False` the person never tries, and reacts only to prompts
    and to being moved, which must not be enough to move a hand.
    """

    def __init__(
        self,
        seed: int = 0,
        channels: Sequence[str] = DEFAULT_CHANNELS,
        rate_hz: float = 250.0,
        imagines: bool = True,
    ) -> None:
        self.layout = Layout(rate_hz, tuple(channels), FULL_SCALE_UV, "sim")
        self._imagines = imagines
        self._rng, self._muscle_rng = np.random.default_rng(seed).spawn(2)
        across, forward = np.array([_place(name) for name in channels]).T[:, :, None]
        self._patch_gains = np.exp(-((across - _PATCH_COLUMNS) ** 2 + forward**2) / 3)
        self._blink_gains = np.exp((forward - 4) / 1.7)
        self._offsets_uv = self._rng.uniform(-3000, 3000, across.shape)
        self._drift_phases = self._rng.uniform(0, 2 * np.pi, across.shape)

        # Rows of the noise: a background for each channel, a shared one, the patches, the eyes.
        self._n_block = round(_BLOCK_S * rate_hz)
        self._spectra = _spectra(len(channels) + 1, 2 * self._n_block, rate_hz)
        self._ready = np.zeros((len(self._spectra) + 1, 0))
        self._overlap = self._draw_noise()[:, self._n_block :]

        self._n_read = 0
        self._spells: list[_Spell] = []
        self._effort = self._movement = _Spell(-math.inf, -math.inf, _MOVED)
        self._clench_until_s = 0.0
        self._practice: list[str] = []
        self._next_practice_s = math.inf

    @property
    def t_s(self) -> float:
        return self._n_read / self.layout.rate_hz

    def cue(self, label: str, duration_s: float) -> None:
        """Prompt the person. A label that names no left side, feet or rest is the right hand."""
        start_s = self.t_s + REACTION_S
        self._spells.append(_Spell(start_s, start_s + STARTLE_S, _STARTLED))
        self._imagine(label, start_s, duration_s)
        self._next_practice_s = max(self._next_practice_s, start_s + duration_s + PRACTICE_PAUSE_S)

    def moved(self, moving: bool) -> None:
        """Say that the orthosis has begun to move the hand, or has let it go."""
        self._movement.end_s = min(self._movement.end_s, self.t_s + 1.0)
        if moving:
            self._movement = _Spell(self.t_s, math.inf, _MOVED)
            self._spells.append(self._movement)
            self._effort.end_s = min(self._effort.end_s, self.t_s + 1.0)  # It worked: stop trying.

    def practise(self, labels: Sequence[str]) -> None:
        """Try each of `labels` in turn, unprompted, with pauses between."""
        self._practice = [label for label in labels if label != "rest"]
        self._next_practice_s = self.t_s + PRACTICE_PAUSE_S / 2 if self._practice else math.inf

    def clench(self, duration_s: float) -> None:
        self._clench_until_s = self.t_s + duration_s

    def observe(self, event: Mapping[str, object]) -> None:
        """React to one of the service's events, in the form that `--events` prints."""
        match event:
            case {"event": "cue", "label": str(label), "duration_s": int(s) | float(s)} if s >= 0:
                self.cue(label, s)
            case {"event": "move", "to": pose}:
                self.moved(pose != "rest")
            case {"event": "safe"}:
                self.moved(False)

    def read(self, n_samples: int) -> Floats:
        """The next samples in microvolts, (channels, samples)."""
        self._spells = [spell for spell in self._spells if spell.end_s + RAMP_S > self.t_s]
        t_s = np.arange(self._n_read, self._n_read + n_samples) / self.layout.rate_hz
        self._n_read += n_samples
        while self._practice and self._next_practice_s < self.t_s:
            self._practice.append(self._practice.pop(0))
            self._imagine(self._practice[-1], self._next_practice_s, PRACTICE_S)
            self._next_practice_s += PRACTICE_S + PRACTICE_PAUSE_S

        loss = np.zeros((len(_PATCH_COLUMNS), n_samples))
        for spell in self._spells:
            loss = np.maximum(loss, np.outer(spell.loss, spell.strength(t_s)))
        noise = self._take_noise(n_samples)
        own, shared, rhythms, blinks = noise[:-5], noise[-5], noise[-4:-1], noise[-1]
        uv: Floats = 0.8 * own + 0.6 * shared + self._patch_gains @ (rhythms * (1 - loss))
        uv += self._blink_gains * blinks
        uv += self._offsets_uv + 150 * np.sin(2 * np.pi * t_s / 200 + self._drift_phases)
        if n_clenched := int(np.count_nonzero(t_s < self._clench_until_s)):
            uv[:, :n_clenched] += self._muscle_rng.normal(0, CLENCH_UV, (n_clenched, len(uv))).T
        return uv

    def _imagine(self, label: str, start_s: float, duration_s: float) -> None:
        self._effort.end_s = min(self._effort.end_s, start_s)
        if self._imagines and label != "rest":
            named = (loss for word, loss in _EFFORTS.items() if word in label.lower())
            self._effort = _Spell(start_s, start_s + duration_s, next(named, _RIGHT_HAND))
            self._spells.append(self._effort)

    def _take_noise(self, n_samples: int) -> Floats:
        blocks = [self._ready]
        for _ in range(math.ceil((n_samples - self._ready.shape[1]) / self._n_block)):
            drawn = self._draw_noise()
            blocks.append(self._overlap + drawn[:, : self._n_block])
            self._overlap = drawn[:, self._n_block :]
        noise = np.hstack(blocks) if len(blocks) > 1 else self._ready
        self._ready = noise[:, n_samples:]
        return noise[:, :n_samples]

    def _draw_noise(self) -> Floats:
        """Two blocks of every row. Half-overlapped sine tapers keep the power even."""
        n = 2 * self._n_block
        phases = self._rng.uniform(0, 2 * np.pi, self._spectra.shape)
        taper = np.sin(np.pi * (np.arange(n) + 0.5) / n)
        coloured = np.fft.irfft(self._spectra * np.exp(1j * phases), n) * taper
        blinks = np.zeros(n)
        if self._rng.random() < BLINKS_PER_S * _BLOCK_S:
            blink = BLINK_UV * np.hanning(round(BLINK_S * self.layout.rate_hz))
            start = self._rng.integers(self._n_block)
            blinks[start : start + len(blink)] = blink
        return np.vstack([coloured, blinks])


class SimSource:
    """The synthetic person as a headset. It keeps pace with whatever clock `poll` is given."""

    def __init__(self, person: SyntheticPerson) -> None:
        self.person = person
        self._start_s: float | None = None

    def poll(self, now_s: float) -> list[StreamEvent]:
        if self._start_s is None:
            self._start_s = now_s - self.person.t_s
            return [Connected(self.person.layout)]
        due_s = now_s - self._start_s - self.person.t_s
        n_due = int(due_s * self.person.layout.rate_hz + 1e-6)
        return [Samples(self.person.read(n_due))] if n_due > 0 else []

    def close(self) -> None:
        """There is nothing to release."""


def _spectra(n_backgrounds: int, n_samples: int, rate_hz: float) -> Floats:
    """Magnitudes whose inverse transforms have the stated sizes: backgrounds, then patches."""
    hz = np.fft.rfftfreq(n_samples, 1 / rate_hz)

    def scaled(power: Floats, rms_uv: float) -> Floats:
        return np.asarray(power / power.sum() * (rms_uv * n_samples) ** 2 / 2)

    background = scaled((hz > 0) / np.maximum(hz, 1.0) / (1 + (hz / 45) ** 4), BACKGROUND_UV)
    rhythm = scaled(np.exp(-(((hz - MU_HZ) / 1.0) ** 2)), MU_UV)
    rhythm += scaled(np.exp(-(((hz - BETA_HZ) / 3.0) ** 2)), BETA_UV)
    return np.sqrt([background] * n_backgrounds + [rhythm] * len(_PATCH_COLUMNS))


def _place(name: str) -> tuple[float, float]:
    """Steps to the right of the vertex and in front of it. Other names lie at the back."""
    letters = name.upper().rstrip("0123456789").removesuffix("Z")
    digits = name[len(name.rstrip("0123456789")) :]
    number = int(digits or 0)
    return (number + 1) // 2 * (-1 if number % 2 else 1), _SCALP_ROWS.get(letters, -3)
