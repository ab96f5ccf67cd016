import itertools
import logging
import re
from types import SimpleNamespace

import pytest

import edgetrackers
from edgetrackers import backend
from edgetrackers.backend import DeviceError, twin
from edgetrackers.cues.histogram import HistogramCue
from edgetrackers.cues.pisc import PiscCue
from edgetrackers.cues.ssim import SsimCue
from edgetrackers.detectors.background_model import BackgroundModel
from edgetrackers.segmentation.max_flow import minimum_cut
from edgetrackers.stereo.search import EpipolarSearch
from tests.device import afresh, device, no_gpu, quick  # noqa: F401

ORIGINALS = BackgroundModel, SsimCue, HistogramCue, PiscCue, EpipolarSearch, minimum_cut


@pytest.fixture
def said(caplog):
    caplog.set_level(logging.INFO, logger="edgetrackers")
    return lambda: [(record.levelname, record.getMessage()) for record in caplog.records]


@pytest.mark.usefixtures("no_gpu")
def test_with_no_gpu_auto_is_the_cpu_and_says_nothing_but_cuda_is_an_error(said):
    assert twin(PiscCue, "auto") is twin(PiscCue, "cpu") is PiscCue
    assert said() == []
    with pytest.raises(ValueError, match=r"no NVIDIA GPU.*choose \"auto\" or \"cpu\""):
        edgetrackers.create("pisc", backend="cuda")


def test_an_unknown_backend_is_refused():
    with pytest.raises(ValueError, match="choose from auto, cpu, cuda"):
        edgetrackers.create(backend="gpu")


@pytest.mark.usefixtures("no_gpu")
def test_a_gpu_without_the_extra_gets_one_hint(said, monkeypatch, tmp_path):
    monkeypatch.setattr(backend, "DEVICE_FILES", (tmp_path,))
    monkeypatch.setattr(backend.importlib.util, "find_spec", lambda name: None)
    assert (twin(PiscCue, "auto"), twin(HistogramCue, "auto")) == (PiscCue, HistogramCue)
    assert said() == [("INFO", "using the CPU and not the GPU: the extra edgetrack[cuda] is not installed")]
    with pytest.raises(DeviceError, match=r"edgetrack\[cuda\]"):
        twin(PiscCue, "cuda")


@pytest.mark.usefixtures("quick")
def test_auto_takes_a_twin_that_passes_its_trial_and_says_so_once(said):
    assert twin(PiscCue, "auto") is twin(PiscCue, "cuda") is not PiscCue
    assert twin(PiscCue, "cpu") is PiscCue
    ((level, line),) = said()
    assert level == "INFO" and line.startswith("the PISC search runs on ")


@pytest.mark.usefixtures("afresh")
@pytest.mark.parametrize("original", ORIGINALS, ids=lambda original: original.__name__)
def test_auto_leaves_on_the_cpu_what_the_device_does_slower_and_cuda_does_not(said, monkeypatch, original):
    from edgetrackers.cuda.device import Kernel

    assert twin(original, "cuda") is not original
    ticks = itertools.count()  # Each reading of this clock takes one, and each launch another.
    monkeypatch.setattr(backend, "time", SimpleNamespace(perf_counter=lambda: next(ticks)))
    monkeypatch.setattr(backend, "TIMED_FRAMES", 1)
    launch = Kernel.launch
    monkeypatch.setattr(Kernel, "launch", lambda *arguments: (next(ticks), launch(*arguments)))
    assert twin(original, "auto") is twin(original, "auto") is original is not twin(original, "cuda")
    _, (level, line) = said()
    assert level == "INFO" and float(re.search(r"stays on the CPU; .* takes (.*) times", line)[1]) >= 2


def test_the_timing_leaves_out_the_first_frame_and_a_stall(monkeypatch):
    now = SimpleNamespace(seconds=0)
    monkeypatch.setattr(backend, "time", SimpleNamespace(perf_counter=lambda: now.seconds))

    def taking(*seconds):
        durations = iter(seconds)
        return lambda: setattr(now, "seconds", now.seconds + next(durations))

    assert backend.time_share(taking(900, 2, 50, 2, 2, 2), taking(1, 8, 8, 8, 70, 8)) == 0.25


def garble(arguments):
    """What a faulty device might do: half of each array that it has written comes out wrong."""
    for array in arguments[-3:]:
        if hasattr(array, "copy_to_host") and (values := array.copy_to_host()).size:
            values.reshape(-1)[::2] = values.reshape(-1)[::2] // 2
            array.copy_to_device(values)


@pytest.mark.usefixtures("afresh")
@pytest.mark.parametrize("name", backend.TWINS)
def test_auto_falls_back_with_one_line_from_a_device_that_gives_wrong_results(said, monkeypatch, name):
    from edgetrackers.cuda.device import Kernel

    def original():
        pass

    original.__name__, launch = name, Kernel.launch
    monkeypatch.setattr(Kernel, "launch", lambda *arguments: launch(*arguments) or garble(arguments))
    assert (twin(original, "auto"), twin(original, "auto"), twin(PiscCue, "auto")) == (original, original, PiscCue)
    ((level, line),) = said()
    assert level == "WARNING" and "using the CPU" in line and "gives other results" in line
    with pytest.raises(DeviceError, match="gives other results"):
        twin(original, "cuda")


@pytest.mark.usefixtures("afresh")
def test_auto_falls_back_with_one_line_from_a_driver_that_fails(said, monkeypatch):
    def fail(*_):
        raise OSError("[222] Call to cuModuleLoad results in\nCUDA_ERROR_UNSUPPORTED_PTX_VERSION")

    monkeypatch.setattr("edgetrackers.cuda.device.Kernel.launch", fail)
    assert (twin(PiscCue, "auto"), twin(HistogramCue, "auto")) == (PiscCue, HistogramCue)
    ((_, line),) = said()
    assert line.endswith("results in CUDA_ERROR_UNSUPPORTED_PTX_VERSION")
