"""Scenes with exact ground truth, for the demo and the tests.

scene = Scene([walker((1, -0.1, 0.7), (7, 1.1, 0.7))], seconds=8, effects=[Noise(2), Gain(0.6, start=3)])
scene.frames()                           # what a camera would deliver
scene.crossings([(0.5, 0), (0.5, 1)])    # what it should count
"""

from edgetrack.simulator.actors import Actor, TrueCrossing, car, walker
from edgetrack.simulator.encode import encode, encode_images
from edgetrack.simulator.live import PacedSource, open_scene
from edgetrack.simulator.scene import Occluder, Scene, Truth
from edgetrack.simulator.street import Street, demo_camera

__all__ = [
    "Actor",
    "Occluder",
    "PacedSource",
    "Scene",
    "Street",
    "TrueCrossing",
    "Truth",
    "car",
    "demo_camera",
    "encode",
    "encode_images",
    "open_scene",
    "walker",
]
