"""From a stream of samples to eight decisions a second."""

import dataclasses
from time import perf_counter

import numpy as np

from regrasp_edge.arrays import Floats
from regrasp_edge.bundle.archive import Bundle
from regrasp_edge.channels import find_channels
from regrasp_edge.decoder.classifier import WindowClassifier
from regrasp_edge.decoder.decision import Decision
from regrasp_edge.signal.windows import Windower, in_blocks
from regrasp_edge.stream import Layout


class Decoder:
    """Decodes one stream. `source` names it, should it lack a channel."""

    def __init__(self, bundle: Bundle, layout: Layout, source: str = "The headset") -> None:
        self._manifest = bundle.manifest
        self._classifier = WindowClassifier(bundle)
        self._source = source
        self._start_s = 0.0
        self._begin(layout)
        self.stage_s: dict[str, float] = {}  # What each stage took in the last `feed`.

    @property
    def t_s(self) -> float:
        """Signal time at the end of the samples so far."""
        return self._start_s + self._n_samples / self._layout.rate_hz

    def reset(self) -> None:
        """Start a session: drift correction returns to the bundle's state."""
        self._classifier.reset()

    def restart(self, gap_s: float = 0.0, layout: Layout | None = None) -> None:
        """Start a segment after a gap: the filters start afresh, and the drift state is kept."""
        start_s = self.t_s + gap_s
        self._begin(layout or self._layout)
        self._start_s = start_s

    def feed(self, uv: Floats, adapt: bool = True, decide: bool = True) -> list[Decision]:
        """Take the layout's (channels, samples) in µV.

        Without `adapt`, drift correction learns nothing. Without `decide`, no model runs.
        """
        self._n_samples += uv.shape[1]
        blocks = in_blocks(uv.take(self._rows, axis=0))
        return [decision for block in blocks for decision in self._feed(block, adapt, decide)]

    def _begin(self, layout: Layout) -> None:
        channels = self._manifest.channels
        self._rows = find_channels(channels, layout.channels, self._source)
        chosen = dataclasses.replace(layout, channels=channels)
        self._windower = Windower(chosen, self._manifest.window_samples)
        self._layout = layout
        self._n_samples = 0

    def _feed(self, uv: Floats, adapt: bool, decide: bool) -> list[Decision]:
        started_s = perf_counter()
        windows = self._windower.feed(uv)
        self.stage_s = {"filters": perf_counter() - started_s}
        if not len(windows.end_s):
            return []
        good = np.asarray(~windows.flaws.any(axis=1) & decide)
        answers = iter(self._classify(windows.q8[good], adapt) if good.any() else ())
        return [
            Decision(self._start_s + float(end_s), next(answers) if is_good else None, flaws)
            for end_s, is_good, flaws in zip(windows.end_s, good, windows.flaws, strict=True)
        ]

    def _classify(self, q8: Floats, adapt: bool) -> Floats:
        probabilities = self._classifier.probabilities(q8, adapt)
        self.stage_s |= self._classifier.stage_s
        return probabilities
