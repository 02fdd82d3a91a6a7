"""The ONNX ensemble."""

import os

import numpy as np

from regrasp_edge.arrays import Floats
from regrasp_edge.decoder.external_data import uses_external_data
from regrasp_edge.errors import InputError

MODEL_FILE = "model.onnx"
INPUT, OUTPUT = "features", "probabilities"


class OnnxModel:
    def __init__(self, model: bytes) -> None:
        os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # Read at import.
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1  # More threads spin between steps.
        options.log_severity_level = 4
        try:
            if uses_external_data(model):
                raise ValueError("it takes weights from another file")
            self._session = onnxruntime.InferenceSession(model, options, ["CPUExecutionProvider"])
        except Exception as error:  # The runtime's errors share no narrower base.
            raise InputError(
                f"The bundle's model cannot be used: {str(error).splitlines()[0]}. Train it again."
            ) from None

    def probabilities(self, rows: Floats) -> Floats:
        """From (rows, inputs) to (rows, classes).

        Some members give a confident answer to a NaN, so such a row's answer is made NaN too.
        """
        (found,) = self._session.run([OUTPUT], {INPUT: np.ascontiguousarray(rows)})
        return np.where(np.isfinite(rows).all(axis=1, keepdims=True), found, np.nan)
