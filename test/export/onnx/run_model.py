"""Runs ONNX models as a stranger would: with ONNX Runtime and nothing of Earmark's.

Each line of the input is a JSON request, and each line of the output is its answer.
"""

import json
import sys

import numpy as np
import onnx
import onnxruntime

TYPES = {"tensor(float)": np.float32, "tensor(int32)": np.int32}

onnxruntime.disable_telemetry_events()


def run(path, feeds):
    onnx.checker.check_model(path, full_check=True)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(path, options, providers=["CPUExecutionProvider"])
    types = {each.name: TYPES[each.type] for each in session.get_inputs()}
    names = [each.name for each in session.get_outputs()]
    results = []
    for feed in feeds:
        # JSON has no NaN or infinity, so those come as text, which NumPy converts.
        outputs = session.run(names, {name: np.array(feed[name], dtype) for name, dtype in types.items()})
        results.append({name: outputs[at].tolist() for at, name in enumerate(names)})
    return {
        "results": results,
        "metadata": session.get_modelmeta().custom_metadata_map,
        "signature": {
            each.name: [each.type, each.shape] for each in session.get_inputs() + session.get_outputs()
        },
    }


for line in sys.stdin:
    try:
        answer = json.dumps(run(**json.loads(line)), allow_nan=False)
    except Exception as error:
        answer = json.dumps({"error": str(error)})
    print(answer, flush=True)
