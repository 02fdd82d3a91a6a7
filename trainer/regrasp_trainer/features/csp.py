"""Log power through common spatial patterns (Díez 2015, 4.3)."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import TransformerMixin

from regrasp_edge.arrays import Floats, Ints
from regrasp_edge.errors import InputError
from regrasp_trainer import rules
from regrasp_trainer.estimators import Checked
from regrasp_trainer.parts import register
from regrasp_trainer.spectra import TINY_POWER


@dataclass(eq=False, repr=False)
class CspLogPower(TransformerMixin, Checked):
    """Windows (n, channels, samples) to (n, filters). Put a band-pass before it.

    MNE finds the filters. For two classes they come from the two ends of the spectrum in turn.
    """

    n_filters: int = 2

    allowed: ClassVar = {"n_filters": rules.whole(1, 256)}

    def fit(self, windows: Floats, y: Ints) -> Self:
        self.check_settings()
        import mne
        from mne.decoding import CSP

        if windows.shape[1] < 2:
            raise InputError("CSP needs two channels or more. Add a channel, or use 'welch'.")
        order = "alternate" if len(np.unique(y)) == 2 else "mutual_info"
        with mne.use_log_level("error"):
            self.filters_: Floats = CSP(component_order=order).fit(windows, y).filters_
        self.filters_ = self.filters_[: self.n_filters]
        return self

    def transform(self, windows: Floats) -> Floats:
        return np.asarray(np.log(np.mean((self.filters_ @ windows) ** 2, axis=2) + TINY_POWER))

    def get_feature_names_out(self, input_features: object = None) -> NDArray[np.str_]:
        return np.array([f"CSP {n + 1} log power" for n in range(len(self.filters_))])


register("feature", "csp", "log power through common spatial patterns", CspLogPower)
