"""The members as ONNX graphs."""

from regrasp_trainer.export.graph import Graph, form
from regrasp_trainer.members.discriminant import LDA
from regrasp_trainer.members.linear import LinearClassifier


@form(LinearClassifier, LDA)
def linear(graph: Graph, model: LinearClassifier, x: str) -> str:
    return graph.softmax(graph.affine(x, model.weights_, model.bias_))
