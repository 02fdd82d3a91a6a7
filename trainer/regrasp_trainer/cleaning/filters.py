"""Band-pass and notch filters. Both run forwards and backwards, so neither has a device form."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

from scipy import signal

from regrasp_edge.arrays import Floats
from regrasp_trainer import rules
from regrasp_trainer.estimators import Checked
from regrasp_trainer.parts import register
from regrasp_trainer.spectra import BAND, HERTZ, Band, butterworth, filter_both_ways


@dataclass(eq=False, repr=False)
class BandPass(Checked):
    """A Butterworth band-pass. `order` is that of each edge, in one direction."""

    rate_hz: float
    band_hz: Band = (8.0, 30.0)
    order: int = 4

    allowed: ClassVar = {"band_hz": BAND, "order": rules.whole(1, 12)}

    def fit(self, segments: Sequence[Floats]) -> Self:
        self.check_settings()
        self.sections_ = butterworth(self.band_hz, self.rate_hz, self.order)
        return self

    def transform(self, uv: Floats) -> Floats:
        return filter_both_ways(self.sections_, uv, self.rate_hz)


@dataclass(eq=False, repr=False)
class Notch(Checked):
    """Takes out mains hum. A recording too slow to hold the hum passes unchanged."""

    rate_hz: float
    mains_hz: float = 50.0
    width_hz: float = 2.0

    allowed: ClassVar = {"mains_hz": HERTZ, "width_hz": rules.number(0.1, 20)}

    def fit(self, segments: Sequence[Floats]) -> Self:
        self.check_settings()
        return self

    def transform(self, uv: Floats) -> Floats:
        if self.mains_hz >= self.rate_hz / 2:
            return uv
        notch = signal.iirnotch(self.mains_hz, self.mains_hz / self.width_hz, self.rate_hz)
        return filter_both_ways(signal.tf2sos(*notch), uv, self.rate_hz)


register("cleaning", "band-pass", "Butterworth band-pass with no delay", BandPass)
register("cleaning", "notch", "notch at the mains frequency", Notch)
