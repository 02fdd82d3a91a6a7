"""From paths to recordings."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from regrasp_edge.channels import canonical
from regrasp_edge.stream import Layout
from regrasp_trainer.recordings.options import ReadOptions
from regrasp_trainer.recordings.recording import Cue, Recording, Segment
from regrasp_trainer.recordings.repeats import repeat_warnings

log = logging.getLogger(__name__)


def read_recordings(
    paths: Sequence[Path | str],
    options: ReadOptions | None = None,
    channels: Sequence[str] | None = None,
) -> list[Recording]:
    options = options or ReadOptions()
    recordings = [_read(Path(path), options) for path in paths]
    for warning in repeat_warnings(recordings, options.earlier):
        log.warning(warning)
    return recordings


def _read(path: Path, options: ReadOptions) -> Recording:
    import mne

    new = {rule.old: rule.new for rule in options.labels}
    if path.name.endswith("epo.fif"):
        epochs = mne.read_epochs(path, verbose="error")
        layout = Layout(epochs.info["sfreq"], tuple(map(canonical, epochs.ch_names)))
        length_s = len(epochs.times) / layout.rate_hz
        names = {code: name for name, code in epochs.event_id.items()}
        segments = [Segment(i * length_s, v * 1e6) for i, v in enumerate(epochs.get_data())]
        cues = [
            Cue(i * length_s - epochs.tmin, 0.0, names[code])
            for i, code in enumerate(epochs.events[:, 2])
        ]
        return Recording(path.name, "FIF", layout, tuple(segments), tuple(cues), epoched=True)
    raw = mne.io.read_raw(path, verbose="error")
    layout = Layout(raw.info["sfreq"], tuple(map(canonical, raw.ch_names)))
    cues = [
        Cue(float(a["onset"]), float(a["duration"]), new.get(a["description"], a["description"]))
        for a in raw.annotations
    ]
    segment = Segment(0.0, np.asarray(raw.get_data()) * 1e6)
    return Recording(path.name, "EDF", layout, (segment,), tuple(cues))
