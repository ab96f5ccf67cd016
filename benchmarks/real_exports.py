"""Models as Ultralytics' own exporter writes them: is each known, and are its boxes those that Ultralytics reads?

python -m benchmarks.real_exports [MODEL ...]

It needs `pip install ultralytics onnx onnxslim`, in an environment of its own. The weights are untrained, so nothing is
downloaded, and this shows the layouts but no accuracy.
"""

import contextlib
import io
import os
import sys
import tempfile

import av
import cv2
import numpy as np

from benchmarks.setup import DATA, print_table
from edgetrack.errors import EdgetrackError
from edgetrack.tracking.network_model import load_network
from edgetrackers.network.detector import NetworkDetector

SIDE = 320
# Each model, and what its exporter is told.
EXPORTS = [
    ("yolov8n", {}),
    ("yolov8n", {"dynamic": True}),
    ("yolov8n", {"nms": True}),
    ("yolov8n", {"nms": True, "dynamic": True}),
    ("yolov8n-p6", {"dynamic": True}),
    ("yolov10n", {"dynamic": True}),
    ("yolov10n", {"dynamic": True, "nms": False}),
    ("yolo11n", {"dynamic": True}),
    ("yolo11n-seg", {}),
    ("yolo11n-pose", {}),
    ("yolo26n", {}),
    ("yolo26n", {"dynamic": True}),
    ("yolo26n", {"dynamic": True, "nms": False}),
    ("rtdetr-l", {}),
    ("rtdetr-l", {"dynamic": True}),
]
MOSAICS = (32, 32), (96, 96), (32, 416), (160, 224)


def export(kind, name, options, picture):
    import torch

    torch.manual_seed(0)
    model = kind(f"{name}.yaml")
    # Untrained layers let the picture fade to nothing. Normalised by its own statistics, it reaches the output.
    tensor = torch.from_numpy(np.stack([picture, picture[::-1]]).transpose(0, 3, 1, 2) / np.float32(255))
    for layer in model.model.modules():
        if isinstance(layer, torch.nn.BatchNorm2d):
            layer.momentum = 1.0
    with torch.no_grad():
        model.model.train()(tensor)
    return model.export(format="onnx", imgsz=SIDE, **options, **({"conf": 1e-4} if options.get("nms") else {}))


def agreeing(theirs, network, picture):
    """How many of their boxes are among ours, with the same class and score."""
    boxes, scores = network.layout.decode(network.run(network.layout.tensor(picture)), (SIDE, SIDE), 0.0)
    corners = np.hstack([boxes[:, :2], boxes[:, :2] + boxes[:, 2:]]).clip(0, SIDE)
    return sum(
        np.isclose(scores[np.abs(corners - row[:4].clip(0, SIDE)).max(axis=1) < 0.5, int(row[5])], row[4], 1e-3).any()
        for row in theirs
    )


def compare(name, options, picture):
    from ultralytics import RTDETR, YOLO

    kind = RTDETR if "rtdetr" in name else YOLO
    with contextlib.redirect_stdout(io.StringIO()):
        path = export(kind, name, options, picture)
        theirs = kind(path).predict(picture, imgsz=SIDE, conf=1e-4, max_det=20)[0].boxes.data.numpy()
    try:
        network = load_network(path)
        for shape in MOSAICS * network.resizable:
            NetworkDetector(network).read(np.zeros((*shape, 3), np.uint8))
    except EdgetrackError as error:
        return [str(error), "", ""]
    same = f"{agreeing(theirs, network, picture)} of {len(theirs)}"
    return [f"{network.layout.name}, {network.layout.classes} classes", "yes" if network.resizable else "no", same]


def main(*names):
    with av.open(DATA / "counting" / "pets09" / "video.mp4") as video:
        picture = cv2.resize(next(video.decode(video=0)).to_ndarray(format="bgr24"), (SIDE, SIDE))
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        os.environ.update(YOLO_OFFLINE="1", YOLO_AUTOINSTALL="0", YOLO_VERBOSE="0", YOLO_CONFIG_DIR=scratch)
        rows = [
            [name, " ".join(f"{key}={value}" for key, value in options.items()), *compare(name, options, picture)]
            for name, options in EXPORTS
            if name in names or not names
        ]
    print_table(["Model", "Exported with", "Read as", "Takes mosaics", "The same boxes"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
