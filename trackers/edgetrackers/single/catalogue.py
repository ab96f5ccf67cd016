"""The trackers by name. Each is imported only when asked for, so that unused ones cost nothing at start-up."""

import importlib
import inspect
from typing import Any

from edgetrackers.backend import uses_device
from edgetrackers.single.method import Method
from edgetrackers.single.options import whole_number
from edgetrackers.single.tracker import Tracker

METHODS = {
    "auto": "auto.Auto",
    "dssim": "dssim.Dssim",
    "ssim-pf": "ssim_pf.SsimParticles",
    "ssim-hybrid": "ssim_hybrid.SsimHybrid",
    "pisc": "pisc.Pisc",
    "colour-pf": "colour_pf.ColourParticles",
    "flow": "flow.Flow",
    "mean-shift": "mean_shift.MeanShift",
    "colour-motion-pf": "colour_motion_pf.ColourMotionParticles",
    "dim-target": "dim_target.DimTarget",
    "co-training": "co_training.CoTraining",
    "keypoint-hybrid": "keypoint_hybrid.KeypointHybrid",
    "covariance": "covariance.Covariance",
    "graph-cut": "graph_cut.GraphCut",
    "mesh": "mesh.Mesh",
    "template": "template.Template",
}
# The fuzzy controller is part of these trackers' papers.
CONTROLLED_BY_DEFAULT = {"flow"}


def names() -> list[str]:
    """The names that `create` takes."""
    return list(METHODS)


def create(
    name: str = "auto",
    seed: int = 0,
    *,
    occlusion_control: bool | str | None = None,
    backend: str = "cpu",
    **options: Any,
) -> Tracker:
    """Make a tracker. The same seed and frames give the same boxes.

    `occlusion_control` puts the fuzzy controller around any tracker, or takes it off `flow`. With "motion" it
    judges by the velocity alone, as in its paper.
    `backend` may also be "cuda" or "auto", as docs/cuda.md says.
    `options` are the tracker's own, as docs/trackers.md lists them.
    """
    return Tracker(create_method(name, seed, occlusion_control=occlusion_control, backend=backend, **options))


def create_method(
    name: str, seed: int = 0, *, occlusion_control: bool | str | None = None, backend: str = "cpu", **options: Any
) -> Method:
    if name not in METHODS:
        raise ValueError(f"there is no tracker named {name!r}; choose from {', '.join(METHODS)}")
    module, class_name = METHODS[name].split(".")
    factory = getattr(importlib.import_module(f"edgetrackers.single.{module}"), class_name)
    known = [option for option in inspect.signature(factory).parameters if option != "seed"]
    for option in options:
        if option not in known:
            raise ValueError(f"the {name} tracker has no option {option!r}; it has {', '.join(known) or 'none'}")
    method: Method = factory(seed=whole_number("seed", seed, 0, 2**63 - 1), **options)
    method.backend = backend if uses_device(backend) else "cpu"
    return _controlled(method, name in CONTROLLED_BY_DEFAULT if occlusion_control is None else occlusion_control)


def _controlled(method: Method, control: object) -> Method:
    if control is False:
        return method
    if control is True:
        from edgetrackers.single.occlusion import OcclusionControl

        return OcclusionControl(method)
    if control == "motion":
        from edgetrackers.single.motion_control import MotionControl

        return MotionControl(method)
    raise ValueError(f"the option occlusion_control must be true or false, or motion, not {control!r}")
