"""An hour of simulated weather and light with nobody in view, watched by ten lines. About three minutes.

python -m benchmarks.empty_hour [MINUTES]
"""

import sys
from collections import Counter

from benchmarks.setup import print_table
from edgetrack.camera import Camera
from edgetrack.config.camera import CameraConfig, LineConfig
from edgetrack.messages import Crossing, SceneEvent
from edgetrack.simulator import Scene, backdrops
from edgetrack.simulator.effects import Dim, Flicker, Gain, Infrared, Insects, Leaves, Noise, Rain, Shake, Snow

SIZE, FPS = (480, 270), 10
PLACES = 0.15, 0.3, 0.5, 0.6, 0.85  # Some pass through the leaves.
LINES = {f"v{x}": LineConfig(points=((x, 0), (x, 1))) for x in PLACES}
LINES |= {f"h{y}": LineConfig(points=((0, y), (1, y))) for y in PLACES}


def weather(seconds):
    """Leaves sway throughout. The rest comes and goes in twelfths of the whole."""

    def during(first, last):
        return {"start": seconds * first / 12, "end": seconds * last / 12, "seed": first}

    return [
        Leaves(),
        Rain(**during(1, 5)),
        Snow(**during(6, 8)),
        Gain(0.55, ramp=6, **during(2, 3)),
        Gain(1.5, **during(4, 5)),
        Shake(**during(3, 4)),
        Flicker(**during(7, 9)),
        Rain(400, **during(8, 11)),
        Dim(**during(9, 10)),
        Infrared(**during(10, 12)),
        Insects(**during(10, 12)),
        Noise(3),
    ]


def main(minutes=60):
    seconds = 60 * float(minutes)
    scene = Scene(seconds=seconds, size=SIZE, fps=FPS, effects=weather(seconds), backdrop=backdrops.street(SIZE))
    camera = Camera("empty", CameraConfig(lines=LINES))
    messages = [m for frame in scene.frames() for m in camera.step(frame) if isinstance(m, Crossing | SceneEvent)]
    crossings = [message for message in messages + camera.finish() if isinstance(message, Crossing)]
    reasons = Counter(message.reason for message in messages if isinstance(message, SceneEvent))
    listed = ", ".join(f"{count} `{reason}`" for reason, count in reasons.items())
    print_table(["Minutes", "Crossings", "Scene events"], [[minutes, len(crossings), listed]])
    for crossing in crossings[:20]:
        print(f"false crossing of {crossing.line} at {crossing.time:.1f} s, track {crossing.track}")
    return bool(crossings)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
