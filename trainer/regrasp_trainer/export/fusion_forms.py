"""The fusions as ONNX graphs. Their input is (rows, members × classes)."""

import numpy as np

from regrasp_edge.arrays import Floats
from regrasp_trainer.export.graph import Graph, form
from regrasp_trainer.fusion.mean import MeanFusion
from regrasp_trainer.fusion.stacked import LEAST_PROBABILITY, StackedFusion


@form(MeanFusion)
def mean(graph: Graph, model: MeanFusion, x: str) -> str:
    n_classes = len(model.classes_)
    n_members = model.n_features_in_ // n_classes
    return graph.op("MatMul", x, _summing(np.full(n_members, 1 / n_members), n_classes))


@form(StackedFusion)
def stacked(graph: Graph, model: StackedFusion, x: str) -> str:
    logs = graph.op("Log", graph.op("Add", x, LEAST_PROBABILITY))
    weights = _summing(model.weights_, len(model.classes_))
    return graph.softmax(graph.affine(logs, weights, model.bias_))


def _summing(weights: Floats, n_classes: int) -> Floats:
    """The matrix that adds up each class over the members, with a weight for each member."""
    return np.kron(weights[:, None], np.eye(n_classes)).astype(np.float64)
