import numpy as np
import pytest
import torch
from torch import nn

from edgecast.edge.backends.onnx_runtime import OnnxSession
from edgecast.edge.model import TensorSpec
from edgecast.export.cleanup import clean
from edgecast.export.tracing import trace
from edgecast.trainer.architecture import Graph

CASES = {
    "unit axes": (lambda x: x.transpose(0, 1)[None].flatten(0, 2).cumsum(0), ["Reshape", "CumSum"]),
    "there and back": (lambda x: x.view(-1, 2).relu().view(1, -1, 6).cumsum(1), ["Relu", "CumSum"]),
    "a real transpose": (lambda x: x.transpose(1, 2), ["Transpose"]),
    "a whole part": (lambda x: torch.cat([x[:, :2].sin(), x[:, :2].cos()])[1:].exp(), None),
    "across parts": (lambda x: torch.cat([x[:, :2], x[:, :2].cos()], 2)[:, :, 3:9], None),
    "every other": (lambda x: torch.cat([x[:, :2], x[:, :2].cos()], 2)[:, :, ::2], None),
    "an output that is the input": (lambda x: x[None][0], None),
}


class Function(nn.Module):
    def __init__(self, function):
        super().__init__()
        self.function = function

    def forward(self, x):
        return self.function(x)


def cleaned(function, steps):
    example = torch.randn(1, 4, 6)
    output = TensorSpec("y", tuple(f"size{axis}" for axis in range(function(example).ndim)), "")
    return clean(trace(Graph(Function(function), (TensorSpec("x", (1, steps, 6), ""),), (output,)), [example.numpy()]))


@pytest.mark.parametrize("steps", [4, "steps"])
@pytest.mark.parametrize("case", CASES)
def test_a_shortened_graph_computes_the_same(case, steps):
    function, operators = CASES[case]
    model, x = cleaned(function, steps), torch.randn(1, 4 if steps == 4 else 9, 6)
    (found,) = OnnxSession(model.SerializeToString()).run(x.numpy())
    np.testing.assert_allclose(found, function(x).numpy(), atol=1e-5, strict=True)
    if operators and steps == 4:
        assert [node.op_type for node in model.graph.node] == operators


def test_a_part_is_not_joined_only_to_be_cut_out_again():
    assert "Concat" not in [node.op_type for node in cleaned(CASES["a whole part"][0], 4).graph.node]
