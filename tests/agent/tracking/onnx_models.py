"""Tiny but real ONNX files, which give set outputs in each family's documented layout."""

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper


def constant_model(path, outputs, shape=(1, 3, 64, 96), metadata=None, element=TensorProto.FLOAT):
    """A model that gives `outputs` whatever it is shown."""
    dtype = np.float16 if element == TensorProto.FLOAT16 else np.float32
    names = [f"output{index}" for index in range(len(outputs))]
    values = [numpy_helper.from_array(np.asarray(output, dtype)) for output in outputs]
    nodes = [helper.make_node("Constant", [], [name], value=value) for name, value in zip(names, values, strict=True)]
    declared = [helper.make_tensor_value_info(n, v.data_type, v.dims) for n, v in zip(names, values, strict=True)]
    return save(path, nodes, helper.make_tensor_value_info("images", element, shape), declared, metadata=metadata)


def colour_model(path, side=64):
    """A YOLOv8 layout with one box, whose three class scores are the means of the input's three planes."""
    table = np.zeros((1, 7, 84), np.float32)
    table[0, :4, 0] = (32, 32, 20, 20)
    first_cell = np.eye(1, 84, dtype=np.float32)[None]
    constants = {
        "table": table,
        "first": first_cell,
        "none": np.zeros((1, 4, 1), np.float32),
        "shape": np.array([1, 3, 1]),
    }
    nodes = [
        helper.make_node("GlobalAveragePool", ["images"], ["pooled"]),
        helper.make_node("Reshape", ["pooled", "shape"], ["means"]),
        helper.make_node("Concat", ["none", "means"], ["column"], axis=1),
        helper.make_node("Mul", ["column", "first"], ["scores"]),
        helper.make_node("Add", ["table", "scores"], ["output0"]),
    ]
    return save(
        path,
        nodes,
        helper.make_tensor_value_info("images", TensorProto.FLOAT, (1, 3, side, side)),
        [helper.make_tensor_value_info("output0", TensorProto.FLOAT, table.shape)],
        [numpy_helper.from_array(value, name) for name, value in constants.items()],
        {"names": "{0: 'first', 1: 'second', 2: 'third'}"},
    )


def best_cells_model(path, table):
    """It takes any size and gives `table`, but like an end-to-end YOLO it first picks a cell for each row of that."""
    constants = {"table": table.astype(np.float32), "rows": np.array([table.shape[1]]), "zero": np.float32(0)}
    strides = (8, 16, 32)
    nodes = [helper.make_node("ReduceMean", ["images"], ["grey"], axes=[1])]
    for side in strides:
        nodes.append(
            helper.make_node("MaxPool", ["grey"], [f"grid{side}"], kernel_shape=[side] * 2, strides=[side] * 2)
        )
        nodes.append(helper.make_node("Flatten", [f"grid{side}"], [f"cells{side}"]))
    nodes += [
        helper.make_node("Concat", [f"cells{side}" for side in strides], ["cells"], axis=1),
        helper.make_node("TopK", ["cells", "rows"], ["best", "places"]),
        helper.make_node("ReduceMax", ["best"], ["top"], keepdims=0),
        helper.make_node("Mul", ["top", "zero"], ["nothing"]),
        helper.make_node("Add", ["table", "nothing"], ["output0"]),
    ]
    return save(
        path,
        nodes,
        helper.make_tensor_value_info("images", TensorProto.FLOAT, (1, 3, "height", "width")),
        [helper.make_tensor_value_info("output0", TensorProto.FLOAT, table.shape)],
        [numpy_helper.from_array(value, name) for name, value in constants.items()],
    )


def save(path, nodes, picture, outputs, initializers=(), metadata=None):
    graph = helper.make_graph(nodes, "test", [picture], outputs, initializers)
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=8)
    helper.set_model_props(model, metadata or {})
    onnx.save(model, path)
    return str(path)
