"""How much of each recording does the quality check reject at C3, Cz and C4?

    python benchmarks/quality.py FILE...

A window is bad if any of its channels is. A trial is lost if every one-second window from 0.5 to
4 s after its cue is bad.
"""

import argparse
from pathlib import Path

import numpy as np

from regrasp_edge.arrays import Bools, Floats
from regrasp_edge.signal import RATE_HZ
from regrasp_edge.signal.windows import Windower, in_blocks
from regrasp_edge.stream import Layout
from regrasp_trainer.recordings.options import ReadOptions
from regrasp_trainer.recordings.reading import read_recordings
from regrasp_trainer.recordings.recording import Recording


def judge(recording: Recording) -> tuple[Floats, Bools]:
    """When each window ends, and whether it is bad."""
    layout = recording.layout
    rows = [row for row, name in enumerate(layout.channels) if name in ("C3", "Cz", "C4")]
    chosen = Layout(layout.rate_hz, ("",) * len(rows), layout.full_scale_uv)
    ends_s, bad = [], []
    for segment in recording.segments:
        windower = Windower(chosen, RATE_HZ, RATE_HZ // 4)
        for windows in map(windower.feed, in_blocks(segment.uv[rows])):
            ends_s.append(segment.start_s + windows.end_s)
            bad.append(windows.flaws.any(axis=1))
    return np.concatenate(ends_s), np.concatenate(bad)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+")
    bad_windows, lost_trials = [], []
    for path in parser.parse_args().files:
        [recording] = read_recordings([path], ReadOptions())
        ends_s, bad = judge(recording)
        bad_windows += bad.tolist()
        for cue in recording.cues:
            inside = bad[(ends_s >= cue.onset_s + 1.5) & (ends_s <= cue.onset_s + 4)]
            lost_trials.append(inside.size > 0 and inside.all())
    print(f"{np.mean(bad_windows):.1%} of {len(bad_windows)} windows are bad")
    print(f"{sum(lost_trials)} of {len(lost_trials)} trials are lost")


if __name__ == "__main__":
    main()
