"""musicnn as an ONNX graph, layer for layer as its authors define it."""

import numpy as np
from harness import load_arrays
from onnx import TensorProto, helper, numpy_helper

FRAMES, BANDS = 187, 96


class Graph:
    def __init__(self, folder):
        self.weights, self.nodes, self.constants = load_arrays(folder), [], []

    def weight(self, kind, number, part):
        return self.weights[f"{kind}{f'_{number}' if number else ''}-{part}"]

    def add(self, op, *inputs, **attributes):
        names = [each if isinstance(each, str) else self.constant(each) for each in inputs]
        self.nodes.append(helper.make_node(op, names, [f"node{len(self.nodes)}"], **attributes))
        return self.nodes[-1].output[0]

    def constant(self, array):
        self.constants.append(numpy_helper.from_array(array, f"constant{len(self.constants)}"))
        return self.constants[-1].name

    def norm(self, x, number):
        parts = ("gamma", "beta", "moving_mean", "moving_variance")
        weights = [self.weight("batch_normalization", number, part) for part in parts]
        return self.add("BatchNormalization", x, *weights, epsilon=1e-3)

    def convolve(self, x, number, frames, width):
        bias = self.weight("conv2d", number, "bias")
        kernel = self.weight("conv2d", number, "kernel").reshape(frames, width, -1, len(bias))
        pads = [(frames - 1) // 2, 0, frames // 2, 0]
        out = self.add("Conv", x, kernel.transpose(3, 2, 0, 1), bias, pads=pads)
        return self.norm(self.add("Relu", out), number + 1)

    def dense(self, x, number):
        bias = self.weight("dense", number, "bias")
        return self.add("Gemm", x, self.weight("dense", number, "kernel").reshape(-1, len(bias)), bias)


def build_model(folder):
    graph = Graph(folder)
    x = graph.norm("patches", 0)
    shapes = [(7, 38), (7, 67), (128, 1), (64, 1), (32, 1)]
    front = [graph.convolve(x, number, *shape) for number, shape in enumerate(shapes)]
    layers = [graph.add("Concat", *[graph.add("ReduceMax", each, axes=[3]) for each in front], axis=1)]
    for number in (5, 6, 7):
        # The authors' filters span the whole width, which here is the channels: the form that ONNX runs best.
        out = graph.convolve(layers[-1], number, 7, 1)
        layers.append(out if number == 5 else graph.add("Add", out, layers[-1]))
    joined = graph.add("Concat", *layers, axis=1)
    pools = [graph.add(op, joined, axes=[2]) for op in ("ReduceMax", "ReduceMean")]
    pooled = graph.norm(graph.add("Flatten", graph.add("Concat", *pools, axis=2)), 9)
    embedding = graph.norm(graph.add("Relu", graph.dense(pooled, 0)), 10)
    scores = graph.add("Sigmoid", graph.dense(embedding, 1))
    inputs = [helper.make_tensor_value_info("patches", TensorProto.FLOAT, [None, 1, FRAMES, BANDS])]
    outputs = [helper.make_tensor_value_info(name, TensorProto.FLOAT, None) for name in (embedding, scores)]
    proto = helper.make_graph(graph.nodes, "musicnn", inputs, outputs, graph.constants)
    return helper.make_model(
        proto, opset_imports=[helper.make_opsetid("", 17)], ir_version=8
    ).SerializeToString()


def cut_patches(mel):
    levels = np.log10(10000 * mel.T + 1)
    return levels[: len(levels) // FRAMES * FRAMES].reshape(-1, 1, FRAMES, BANDS)
