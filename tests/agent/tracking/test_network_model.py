import gc
import logging
import math
import shutil
import subprocess
import sys
from types import SimpleNamespace

import av
import numpy as np
import onnx
import onnxruntime
import pytest
from hypothesis import given
from hypothesis import strategies as st
from onnx import TensorProto, helper

from edgetrack.config.camera import CameraConfig, LineConfig
from edgetrack.errors import ConfigError
from edgetrack.tracking.network_graph import with_free_size
from edgetrack.tracking.network_model import load_network, open_detector
from edgetrackers.geometry.boxes import overlaps
from tests.agent.tracking.onnx_models import best_cells_model, colour_model, constant_model

# A 96x64 input has 12x8, 6x4 and 3x2 cells. A 192x96 picture is halved into it, so the box that is centred on
# (28, 20) and measures 16x32 there is this one:
CELLS, PICTURE, CAR = 126, np.zeros((96, 192, 3), np.uint8), (40, 8, 32, 64)
MODELS = ["yolox_nano/yolox_nano.onnx", "nanodet_m/nanodet_m_320.onnx", "fastestdet/FastestDet.onnx"]


def table(rows, columns, row, start, scores):
    output = np.zeros((1, rows, columns))
    output[0, row, : len(start)] = start
    for column, score in scores.items():
        output[0, row, column] = score
    return output


def yolov8(classes=80, spare=0):
    return table(CELLS, 4 + classes + spare, 9, (28, 20, 16, 32), {4 + 2: 0.72}).transpose(0, 2, 1)


def yolov5(rows=3 * CELLS):
    return table(rows, 85, 9, (28, 20, 16, 32, 0.9), {5 + 2: 0.8})


def yolov6():
    output = table(CELLS, 85, 9, (28, 20, 16, 32), {5 + 2: 0.72})
    output[0, :, 4] = 1
    return output


def nanodet():
    """The cell in column 3, row 2 of the finest grid is centred on (28, 20); the sides lie 1 and 2 strides away."""
    scores = [table(96, 80, 27, (), {2: 0.72**1.25}), np.zeros((1, 24, 80)), np.zeros((1, 6, 80))]
    sides = [table(96, 32, 27, (), {1: 30, 8 + 1: 30, 8 + 3: 30, 16 + 1: 30, 24 + 2: 30})]
    return [*scores, *sides, np.zeros((1, 24, 32)), np.zeros((1, 6, 32))]


def joined_nanodet(cells=CELLS, row=27, sides=(1, 2, 1, 2), bins=8, classes=80):
    peaks = {classes + bins * side + int(reach + half): 30 for side, reach in enumerate(sides) for half in (0, 0.5)}
    return table(cells, classes + 4 * bins, row, (), {2: 0.72**1.25} | peaks)


LAYOUTS = {
    "NanoDet, in one table": [joined_nanodet()],
    "NanoDet, in one table with 11 bins": [joined_nanodet(bins=11)],
    "NanoDet-Plus": [joined_nanodet(CELLS + 2, sides=(0.5, 1.5, 1.5, 2.5))],  # from the cell's corner at (24, 16)
    "YOLOX": [table(CELLS, 85, 96 + 7, (0.75, 0.25, 0, math.log(2), 0.9), {5 + 2: 0.8})],
    "YOLOX (decoded)": [yolov5(CELLS)],
    "YOLOv5": [yolov5()],
    "YOLOv5, with its raw grids": [yolov5(), np.zeros((1, 3, 8, 8, 85))],
    "YOLOv5, with other anchors": [yolov5(4 * CELLS)],
    "YOLOv5, as YOLOv6 writes it": [yolov6()],
    "YOLOv8": [yolov8()],
    "YOLOv8, transposed": [yolov8().transpose(0, 2, 1)],
    "YOLOv8, with masks": [yolov8(spare=32), np.zeros((1, 32, 16, 16))],
    "YOLO (end to end)": [table(300, 6, 0, (20, 4, 36, 36, 0.72, 2), {})],
    "NanoDet": nanodet(),
    "NanoDet, stride by stride": [nanodet()[index] for index in (0, 3, 1, 4, 2, 5)],
}


def detector(model, **settings):
    return open_detector(CameraConfig(model=str(model), **settings))


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_is_recognised_and_decoded(tmp_path, name):
    opened = detector(constant_model(tmp_path / "m.onnx", LAYOUTS[name]))
    found = opened.detect(PICTURE)
    assert opened.network.layout.name == name.partition(",")[0]
    assert found.labels == ("car",)
    assert found.boxes[0] == pytest.approx(CAR, abs=0.01)
    assert found.scores[0] == pytest.approx(0.72, abs=0.001)


def test_fastestdet_is_shown_the_picture_stretched(tmp_path):
    grid = np.zeros((1, 85, 4, 6))
    grid[0, :5, 1, 1] = (1, math.atanh(0.75), math.atanh(0.25), -math.log(5), 0)
    grid[0, 5 + 2, 1, 1] = 1
    found = detector(constant_model(tmp_path / "m.onnx", [grid])).detect(PICTURE)
    assert found.labels == ("car",)
    assert found.boxes[0] == pytest.approx((40, 6, 32, 48), abs=0.01)


@pytest.mark.parametrize(("columns", "scores"), [(6, {4: 0.72, 5: 2}), (84, {4 + 2: 0.72})])
def test_rt_detr_gives_centres_and_sizes_in_fractions(tmp_path, columns, scores):
    opened = detector(constant_model(tmp_path / "m.onnx", [table(300, columns, 7, (0.25, 0.5, 0.125, 0.5), scores)]))
    found = opened.detect(PICTURE)
    assert (opened.network.layout.name, found.labels) == ("RT-DETR", ("car",))
    assert [*found.boxes[0], *found.scores] == pytest.approx((36, 24, 24, 48, 0.72))


@pytest.mark.parametrize(
    ("output", "name", "classes"),
    [
        (joined_nanodet(classes=3), "NanoDet", 3),
        (joined_nanodet(classes=68, bins=11), "NanoDet", 68),
        (table(CELLS, 112, 9, (0.5, -0.25, 1.5, 2, 0.9), {7: 0.8}), "YOLOX", 107),
        (table(300, 6, 7, (0.25, 0.5, 0.125, 0.5, 0.1, 0.8), {}), "RT-DETR", 2),
    ],
)
def test_families_of_one_shape_are_told_apart_by_their_values(tmp_path, output, name, classes):
    layout = load_network(constant_model(tmp_path / "m.onnx", [output])).layout
    assert (layout.name, layout.classes) == (name, classes)


@pytest.mark.parametrize(
    "output", [yolov8() / 96, yolov5() / 96, joined_nanodet() - 4], ids=["YOLOv8", "YOLOv5", "NanoDet"]
)
def test_fractions_for_pixels_or_raw_scores_are_refused_and_not_misread(tmp_path, output):
    with pytest.raises(ConfigError, match="not known"):
        detector(constant_model(tmp_path / "m.onnx", [output]))


def test_keypoints_are_ignored_and_turned_boxes_refused(tmp_path):
    for output in yolov8(spare=10), table(300, 16, 0, (20, 4, 36, 36, 0.72, 2), {}):
        model = constant_model(tmp_path / f"{output.size}.onnx", [output], metadata={"kpt_shape": "[5, 2]"})
        assert detector(model).detect(PICTURE).labels == ("car",)
    with pytest.raises(ConfigError, match="turned boxes"):
        detector(constant_model(tmp_path / "m.onnx", [yolov8(spare=1)], metadata={"task": "obb"}))


@pytest.mark.parametrize("shape", [(32, 32), (96, 96), (32, 416), (416, 32), (320, 320)])
def test_a_model_that_picks_its_best_300_cells_reads_a_mosaic_of_any_size(tmp_path, shape):
    opened = detector(best_cells_model(tmp_path / "m.onnx", table(300, 6, 0, (4, 4, 20, 28, 0.72, 2), {})))
    assert opened.network.resizable
    assert opened.read(np.zeros((*shape, 3), np.uint8)).boxes.tolist() == [[4, 4, 16, 24]]


def test_a_half_precision_model_is_read(tmp_path):
    found = detector(constant_model(tmp_path / "m.onnx", [yolov8()], element=TensorProto.FLOAT16)).detect(PICTURE)
    assert found.boxes[0] == pytest.approx(CAR)


def test_a_model_of_open_size_runs_at_the_size_in_its_metadata(tmp_path):
    model = constant_model(tmp_path / "m.onnx", [yolov8()], ("batch", 3, "h", "w"), {"imgsz": "[64, 96]"})
    assert detector(model).detect(PICTURE).boxes[0] == pytest.approx(CAR)


def test_yolov8_is_shown_rgb_from_0_to_1(tmp_path):
    found = detector(colour_model(tmp_path / "m.onnx")).detect(np.full((64, 64, 3), (0, 0, 204), np.uint8))
    assert (found.labels, found.scores[0]) == (("first",), pytest.approx(0.8, abs=0.001))


def test_overlapping_boxes_are_one_object_and_broken_ones_none(tmp_path):
    output = yolov8()
    output[0, :4, 10], output[0, 4 + 7, 10] = (29, 20, 16, 32), 0.6  # the same car, as a truck
    output[0, :4, 11], output[0, 4, 11] = (np.nan, 20, 16, 32), 0.9
    output[0, :4, 12], output[0, 4, 12] = (50, 20, -5, 32), 0.9
    assert detector(constant_model(tmp_path / "m.onnx", [output])).detect(PICTURE).labels == ("car",)


def test_things_that_are_carried_are_found_only_when_named(tmp_path):
    model = constant_model(
        tmp_path / "m.onnx", [table(CELLS, 84, 9, (28, 20, 16, 32), {4 + 28: 0.9}).transpose(0, 2, 1)]
    )
    assert len(detector(model).detect(PICTURE)) == 0
    assert detector(model, classes=("suitcase",)).detect(PICTURE).labels == ("suitcase",)


@pytest.mark.parametrize(
    ("metadata", "listed", "label"),
    [
        ({}, None, "class2"),
        ({"names": "{0: 'ewe', 1: 'ram', 2: 'lamb'}"}, None, "lamb"),
        ({"names": '["ewe", "ram", "lamb"]'}, None, "lamb"),
        ({"names": "not ( a list"}, None, "class2"),
        ({"names": "{0: 'ewe', 1: 'ram', 2: 'lamb'}"}, "\ufeffa\r\nb\r\n räv \r\n\r\n", "räv"),
    ],
)
def test_labels_come_from_the_file_of_labels_or_else_the_metadata(tmp_path, metadata, listed, label):
    (tmp_path / "labels.txt").write_text(listed or "", encoding="utf-8")
    model = constant_model(tmp_path / "m.onnx", [yolov8(3)], metadata=metadata)
    assert detector(model, model_labels=listed and str(tmp_path / "labels.txt")).detect(PICTURE).labels == (label,)


@pytest.mark.parametrize(
    ("listed", "message"), [("a\nb\n", "names 2 classes.* has 3"), ("\n", "is empty"), (None, "does not exist")]
)
def test_wrong_labels_are_refused(tmp_path, listed, message):
    if listed:
        (tmp_path / "labels.txt").write_text(listed)
    with pytest.raises(ConfigError, match=message):
        detector(constant_model(tmp_path / "m.onnx", [yolov8(3)]), model_labels=str(tmp_path / "labels.txt"))


def test_an_unknown_class_is_refused_with_the_nearest(tmp_path):
    lines = {"gate": LineConfig(points=((0, 0), (1, 1)), classes=("persn",))}
    with pytest.raises(ConfigError, match=r"lines\.gate\.classes.*'persn'.*'person'"):
        detector(constant_model(tmp_path / "m.onnx", [yolov8()]), lines=lines)


@pytest.mark.parametrize(
    "shapes", [[(1, 1000)], [(1, 17, 33)], [(1, 100, 4), (1, 100, 91)], [(1, 300, 84)], [(1, 21, 64, 64)]]
)
def test_an_unknown_layout_is_refused_with_the_shapes_found(tmp_path, shapes):
    with pytest.raises(ConfigError, match="not known") as error:
        detector(constant_model(tmp_path / "m.onnx", [np.zeros(shape) for shape in shapes]))
    assert all(str(list(shape)) in str(error.value) for shape in (*shapes, (1, 3, 64, 96)))


def test_an_input_with_its_channels_last_is_refused_with_its_shape(tmp_path):
    with pytest.raises(ConfigError, match=r"\[1, 64, 64, 3\]"):
        detector(constant_model(tmp_path / "m.onnx", [yolov8()], shape=(1, 64, 64, 3)))


@pytest.mark.parametrize("content", [None, b"", b"version https://git-lfs.github.com/spec/v1"])
def test_a_file_that_is_no_model_is_refused_in_one_line(tmp_path, content):
    if content is not None:
        (tmp_path / "m.onnx").write_bytes(content)
    with pytest.raises(ConfigError, match=r"m\.onnx") as error:
        detector(tmp_path / "m.onnx")
    assert "\n" not in str(error.value)


@pytest.fixture
def sessions(monkeypatch):
    """The options and providers of each session that is started."""
    started, start = [], onnxruntime.InferenceSession

    def record(model, options, providers):
        started.append((options, providers))
        return start(model, options, providers=["CPUExecutionProvider"])

    monkeypatch.setattr(onnxruntime, "InferenceSession", record)
    return started


def test_cameras_share_one_single_threaded_session_until_the_file_is_replaced(tmp_path, sessions):
    model = constant_model(tmp_path / "m.onnx", [yolov8()])
    (tmp_path / "link.onnx").symlink_to(model)
    cameras = [detector(model), detector(tmp_path / "link.onnx", classes=("car",))]
    gc.collect()
    assert [options.intra_op_num_threads for options, _ in sessions] == [1]
    shutil.move(constant_model(tmp_path / "new.onnx", [yolov5()]), model)
    assert [camera.network.layout.name for camera in (*cameras, detector(model))] == ["YOLOv8", "YOLOv8", "YOLOv5"]


def test_a_model_in_use_can_be_opened_again_after_its_file_is_gone(tmp_path):
    running = detector(constant_model(tmp_path / "m.onnx", [yolov8()]))
    (tmp_path / "m.onnx").unlink()
    assert detector(tmp_path / "m.onnx").network.run == running.network.run


@pytest.mark.parametrize(("backend", "first"), [("auto", "CUDA"), ("cuda", "CUDA"), ("cpu", "CPU")])
def test_cuda_is_asked_for_where_it_is_offered_and_the_cpu_stands_in(
    tmp_path, sessions, monkeypatch, caplog, backend, first
):
    monkeypatch.setattr(
        onnxruntime, "get_available_providers", lambda: ["CUDAExecutionProvider", "CPUExecutionProvider"]
    )
    with caplog.at_level(logging.WARNING):
        found = detector(constant_model(tmp_path / "m.onnx", [yolov8()]), backend=backend).detect(PICTURE)
    assert sessions[0][1][0] == f"{first}ExecutionProvider"
    assert found.labels == ("car",)
    assert ("runs on the CPU" in caplog.text) == (first == "CUDA")


@pytest.fixture
def gpu(monkeypatch):
    """A CUDA provider that is the CPU's under another name. It counts its runs, and fails them once it is `broken`."""
    state = SimpleNamespace(runs=0, broken=False)

    class Session(onnxruntime.InferenceSession):
        def __init__(self, model, options, providers):
            super().__init__(model, options, providers=["CPUExecutionProvider"])
            self.asked = providers

        def get_providers(self):
            return self.asked

        def run(self, *arguments):
            if "CUDAExecutionProvider" in self.asked:
                state.runs += 1
                if state.broken:
                    raise RuntimeError("CUDA failure 700: an illegal memory access was encountered")
            return super().run(*arguments)

    providers = ["CUDAExecutionProvider", "CPUExecutionProvider"]
    monkeypatch.setattr(onnxruntime, "get_available_providers", lambda: providers)
    monkeypatch.setattr(onnxruntime, "InferenceSession", Session)
    return state


@pytest.mark.parametrize(("backend", "share", "runs"), [("auto", 0.5, 1), ("auto", 1.5, 0), ("cuda", 1.5, 1)])
def test_auto_runs_a_model_on_the_gpu_only_if_that_is_faster(tmp_path, gpu, monkeypatch, backend, share, runs):
    monkeypatch.setattr("edgetrack.tracking.network_model.time_share", lambda *_: share)
    network, gpu.runs = detector(constant_model(tmp_path / "m.onnx", [yolov8()]), backend=backend), 0
    assert (network.detect(PICTURE).labels, gpu.runs) == (("car",), runs)


def test_a_model_goes_on_on_the_cpu_when_the_gpu_fails(tmp_path, gpu, caplog):
    network = detector(constant_model(tmp_path / "m.onnx", [yolov8()]), backend="cuda")
    gpu.runs, gpu.broken = 0, True
    assert [network.detect(PICTURE).labels for _ in range(3)] == [("car",)] * 3
    assert gpu.runs == caplog.text.count("The GPU has failed") == 1


def test_onnxruntime_is_not_imported_until_a_model_is_opened():
    script = "import sys, edgetrack.tracking.network_model; sys.exit('onnxruntime' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize("model", MODELS)
def test_the_real_models_find_the_people_in_real_footage(data, model):
    with av.open(data / "counting/pets09/video.mp4") as video:
        image = next(video.decode(video=0)).to_ndarray(format="bgr24")
    truth = np.loadtxt(data / "counting/pets09/gt.txt", delimiter=",", max_rows=3)[:, 2:6]
    found = detector(data / "models" / model).detect(image)
    people = found.take((found.scores > 0.5) & (np.array(found.labels) == "person"))
    assert len(people) == 3
    assert overlaps(truth, people.boxes).max(axis=1).min() > 0.5


def test_the_real_nanodet_finds_the_same_with_its_outputs_in_one_table(data, tmp_path):
    model = onnx.load(data / "models" / MODELS[1])
    # By width, scores before sides, and then from the finest grid to the coarsest.
    shapes = {
        output.name: [side.dim_value for side in output.type.tensor_type.shape.dim] for output in model.graph.output
    }
    names = sorted(shapes, key=lambda name: shapes[name][::-1], reverse=True)
    joins = {"scores": (names[:3], 1), "sides": (names[3:], 1), "table": (["scores", "sides"], 2)}
    model.graph.node.extend(
        helper.make_node("Concat", parts, [name], axis=axis) for name, (parts, axis) in joins.items()
    )
    del model.graph.output[:]
    model.graph.output.append(helper.make_tensor_value_info("table", TensorProto.FLOAT, (1, 2100, 112)))
    onnx.save(model, tmp_path / "m.onnx")
    with av.open(data / "counting/pets09/video.mp4") as video:
        image = next(video.decode(video=0)).to_ndarray(format="bgr24")
    apart, joined = (detector(path).detect(image) for path in (data / "models" / MODELS[1], tmp_path / "m.onnx"))
    assert joined.labels == apart.labels and "person" in joined.labels
    assert joined.boxes == pytest.approx(apart.boxes, abs=0.01)


def test_freeing_the_size_changes_no_output(data):
    path = data / "models" / MODELS[0]
    tensor = np.random.default_rng(0).uniform(0, 255, (1, 3, 416, 416)).astype(np.float32)
    network = load_network(str(path))
    assert network.resizable
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    original = onnxruntime.InferenceSession(path, options).run(None, {"images": tensor})
    np.testing.assert_allclose(network.run(tensor)[0], original[0], atol=1e-3)


@given(st.binary(max_size=40))
def test_freeing_the_size_of_any_bytes_gives_bytes_or_a_value_error(content):
    try:
        assert isinstance(with_free_size(b"\x3a" + bytes([len(content)]) + content, "images"), bytes)
    except ValueError as error:
        assert str(error)
