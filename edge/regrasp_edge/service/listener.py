"""From a stream's events to fresh decisions, and to what is wrong when there are none."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from regrasp_edge.arrays import Floats
from regrasp_edge.bundle.archive import Bundle
from regrasp_edge.channels import find_channels
from regrasp_edge.decoder.decision import Decision
from regrasp_edge.decoder.decoder import Decoder
from regrasp_edge.errors import InputError
from regrasp_edge.orthosis import faults
from regrasp_edge.service.freshness import SampleClock
from regrasp_edge.signal import RATE_HZ
from regrasp_edge.signal.windows import Windower, in_blocks
from regrasp_edge.stream import Connected, Gap, Layout, Lost, Samples, StreamEvent
from regrasp_edge.therapy.entries import Fault

STALE_S = 0.3
FIRST_SAMPLE_S = 2.0  # A headset may take this long to start once it has answered.
UNSUITABLE = "headset-unsuitable"

_STALE = Fault(faults.Fault.SIGNAL_STALE.value, faults.Fault.SIGNAL_STALE.message)


class QualityMeter:
    """Stands in for the decoder in a calibration, which has no model: it only finds flaws."""

    def __init__(self, channels: Sequence[str]) -> None:
        self.stage_s: dict[str, float] = {}
        self._channels = tuple(channels)
        self.restart(0.0, Layout(RATE_HZ, self._channels))

    def restart(self, gap_s: float, layout: Layout) -> None:
        self._rows = find_channels(self._channels, layout.channels, "The headset")
        self._windower = Windower(dataclasses.replace(layout, channels=self._channels), RATE_HZ)

    def reset(self) -> None:
        """It learns nothing, so it has nothing to forget."""

    def feed(self, uv: Floats, adapt: bool, decide: bool) -> list[Decision]:
        cuts = [self._windower.feed(block) for block in in_blocks(uv[self._rows])]
        return [Decision(math.nan, None, flaws) for windows in cuts for flaws in windows.flaws]


class Listener:
    """Follows one headset through gaps and reconnections. `channels` are those that matter."""

    def __init__(self, decoder: Decoder | QualityMeter, channels: Sequence[str]) -> None:
        self.decoder = decoder
        self.channels = tuple(channels)
        self.layout: Layout | None = None  # The latest that suited.
        self.fault: Fault | None = None  # Why no fresh samples are coming.
        self.flaws: dict[str, int] = {}  # In the latest window. Empty while there is none.
        self.bad_channels: tuple[str, ...] = ()
        self._clock = SampleClock()
        self._connected_s: float | None = None

    @classmethod
    def for_bundle(cls, bundle: Bundle) -> "Listener":
        """The model is loaded now, so that the step in which a headset connects stays short."""
        channels = bundle.manifest.channels
        return cls(Decoder(bundle, Layout(RATE_HZ, channels)), channels)

    @classmethod
    def for_calibration(cls, channels: Sequence[str]) -> "Listener":
        return cls(QualityMeter(channels), channels)

    @property
    def signal_s(self) -> float:
        return self._clock.signal_s

    def hear(
        self, now_s: float, events: Sequence[StreamEvent], adapt: bool, late: bool
    ) -> list[Decision]:
        """Return the windows that `events` complete. A backlog is filtered, never decided on."""
        runs: list[Floats] = []
        for event in events:
            if isinstance(event, Samples):
                runs.append(event.uv)
            else:
                self._take(now_s, runs, adapt, decide=False)  # Their segment is over.
                self._follow(now_s, event)
                runs = []
        decisions = self._take(now_s, runs, adapt, decide=not late)
        self._check_freshness(now_s)
        if self.fault:
            self._see({})
            return []
        if decisions:
            self._see(dict(zip(self.channels, decisions[-1].flaws.tolist(), strict=True)))
        return decisions

    def _see(self, flaws: dict[str, int]) -> None:
        self.flaws = flaws
        self.bad_channels = tuple(name for name, bits in flaws.items() if bits)

    def _take(self, now_s: float, runs: list[Floats], adapt: bool, decide: bool) -> list[Decision]:
        if not runs or self.layout is None or self._connected_s is None:
            return []
        uv = runs[0] if len(runs) == 1 else np.concatenate(runs, axis=1)
        duration_s = uv.shape[1] / self.layout.rate_hz
        self._clock.arrive(now_s, duration_s)
        oldest_s = self._clock.lag_s(now_s) + duration_s
        return self.decoder.feed(uv, adapt, decide and oldest_s <= STALE_S)

    def _follow(self, now_s: float, event: Connected | Gap | Lost) -> None:
        self._see({})
        match event:
            case Connected(layout):
                self._connect(now_s, layout)
            case Gap(duration_s) if self.layout and self._connected_s is not None:
                self._clock.skip(duration_s)
                self.decoder.restart(duration_s, self.layout)
            case Lost(code, message):
                self._connected_s, self.fault = None, Fault(code, message)

    def _connect(self, now_s: float, layout: Layout) -> None:
        self._clock.restart()
        try:
            self.decoder.restart(0.0, layout)
        except InputError as error:
            self._connected_s, self.fault = None, Fault(UNSUITABLE, str(error))
        else:
            self._connected_s, self.layout = now_s, layout

    def _check_freshness(self, now_s: float) -> None:
        if self._connected_s is None:
            return
        lag_s = self._clock.lag_s(now_s)
        if lag_s <= STALE_S:
            self.fault = None
        elif math.isfinite(lag_s) or now_s - self._connected_s > FIRST_SAMPLE_S:
            self.fault = self.fault or _STALE
