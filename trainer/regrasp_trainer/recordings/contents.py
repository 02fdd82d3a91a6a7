"""What a format's reader hands on: a file's EEG and events, before they become a `Recording`."""

from dataclasses import dataclass, field

import numpy as np

from regrasp_edge.arrays import Floats, Ints
from regrasp_edge.errors import InputError
from regrasp_trainer.recordings.recording import Cue


class NoEegError(InputError):
    """The file is not a recording of EEG. In a folder, such a file is passed over."""


@dataclass
class Contents:
    format: str
    channels: list[str]  # As `montage.pick_eeg` names them.
    values: Floats  # (channels, samples), in the file's own unit. May hold NaN.
    rate_hz: float
    uv_per_value: float | None = None  # If the file states its unit.
    full_scale: float | None = None  # In the file's own unit.
    other_channels: list[str] = field(default_factory=list)

    # Each place that cues could come from, by name, the likeliest first.
    events: dict[str, list[Cue]] = field(default_factory=dict)
    epoched: bool = False
    breaks: list[int] = field(default_factory=list)  # Samples that do not follow the one before.
    slots: Ints | None = None  # Each sample's place on the timeline, if any samples were lost.

    # For cues that were timed elsewhere: readings of the file's own clock against the timeline,
    # as rows of (clock, timeline), and the first sample's time of day. All in seconds.
    anchors_s: Floats | None = None
    time_of_day_s: float | None = None

    headset: str = ""
    notes: list[str] = field(default_factory=list)

    @property
    def duration_s(self) -> float:
        n_slots = self.values.shape[1] if self.slots is None else int(self.slots[-1]) + 1
        return n_slots / self.rate_hz

    def time_of(self, samples: Ints | Floats) -> Floats:
        """Where the file's samples, counted from 0, lie on the timeline."""
        if self.slots is None:
            return np.asarray(samples / self.rate_hz, dtype=np.float64)
        inside = np.clip(samples, 0, len(self.slots) - 1).astype(np.int64)
        return np.asarray((self.slots[inside] + samples - inside) / self.rate_hz, dtype=np.float64)

    def from_clock(self, stamps_s: Floats) -> Floats:
        """Where readings of the file's own clock lie on the timeline. The two drift apart."""
        if self.anchors_s is None:
            return stamps_s
        clock_s, timeline_s = self.anchors_s.T
        beyond_s = stamps_s - np.clip(stamps_s, clock_s[0], clock_s[-1])
        return np.asarray(np.interp(stamps_s, clock_s, timeline_s) + beyond_s)


def from_epochs(
    format: str,
    channels: list[str],
    epochs: Floats,
    rate_hz: float,
    labels: list[str],
    cue_s: float,
) -> Contents:
    """Lay (trials, channels, samples) end to end, with a cue `cue_s` into each."""
    n_trials, n_channels, n_samples = epochs.shape
    values = np.array(epochs.transpose(1, 0, 2), np.float64, order="C").reshape(n_channels, -1)
    cues = [Cue(i * n_samples / rate_hz + cue_s, 0.0, label) for i, label in enumerate(labels)]
    breaks = list(range(n_samples, n_trials * n_samples, n_samples))
    return Contents(
        format, channels, values, rate_hz, events={"trials": cues}, epoched=True, breaks=breaks
    )
