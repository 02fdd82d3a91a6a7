"""From windows to probabilities: features, drift correction and the model."""

from time import perf_counter

from regrasp_edge import signal
from regrasp_edge.arrays import Floats
from regrasp_edge.bundle.archive import Bundle
from regrasp_edge.decoder.drift import Drift, DriftModel
from regrasp_edge.decoder.features import FeatureBank
from regrasp_edge.decoder.model import MODEL_FILE, OnnxModel
from regrasp_edge.errors import InputError


class WindowClassifier:
    """Holds one session's drift state, which starts from the bundle's."""

    def __init__(self, bundle: Bundle) -> None:
        manifest = bundle.manifest
        if (manifest.signal_path, manifest.rate_hz) != (signal.VERSION, signal.RATE_HZ):
            raise InputError(
                f"This bundle needs signal path {manifest.signal_path}, and this regrasp has "
                f"{signal.VERSION}. Update regrasp."
            )
        self._features = FeatureBank(bundle)
        self._model = OnnxModel(bundle.files.get(MODEL_FILE, b""))
        self._drift = None
        if manifest.drift:
            model = DriftModel.from_files(bundle.files, len(manifest.classes), len(manifest.inputs))
            self._drift = Drift(model, manifest.drift)
        self.stage_s: dict[str, float] = {}

    def reset(self) -> None:
        if self._drift:
            self._drift.reset()

    def probabilities(self, q8: Floats, adapt: bool = True) -> Floats:
        """From good windows in order, (windows, channels, samples), to (windows, classes)."""
        started_s = perf_counter()
        rows = self._features(q8)
        if self._drift:
            rows = self._drift.correct(rows, adapt)
        featured_s = perf_counter()
        probabilities = self._model.probabilities(rows)
        self.stage_s = {"features": featured_s - started_s, "model": perf_counter() - featured_s}
        return probabilities
