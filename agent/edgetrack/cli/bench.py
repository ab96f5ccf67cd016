"""`edgetrack bench`: how many such cameras this box can carry, and where the time goes."""

import argparse
import os

from edgetrack.cli.camera_flags import add_camera_choice, add_camera_flags, chosen_camera, positive_integer
from edgetrack.cli.table import print_table
from edgetrack.cost import measure_cost, measure_throughput
from edgetrack.daemon.health import memory_mb
from edgetrack.limits import MAX_CAMERAS

# The rest is for busier moments than the sample's, for the broker and for the system.
USABLE_SHARE = 0.7

EXAMPLES = """examples:
  edgetrack bench street.mp4 --line gate=0.5,0,0.5,1
  edgetrack bench rtsp://camera.example.com/stream --model yolox_nano.onnx --seconds 60

Use a busy scene, with nothing else running: an empty one costs little more than decoding."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLES
    add_camera_flags(parser)
    add_camera_choice(parser)
    flag = parser.add_argument
    flag("--seconds", type=positive_integer, default=5, metavar="N", help="how long to measure (default: 5)")


def run(args: argparse.Namespace) -> int:
    _, config = chosen_camera(args)
    cost = measure_cost(config, args.seconds, args.max_frames)
    memory, cores = memory_mb(), len(os.sched_getaffinity(0))
    print(f"{cost.size[0]}x{cost.size[1]} at {cost.fps:.3g} frames a second; {cost.frames} frames measured")
    stages = [*cost.stage_ms.items(), ("total", cost.total_ms)]
    print_table(
        ("stage", "CPU ms a frame", "share"), [(s, f"{ms:.2f}", f"{ms / cost.total_ms:.0%}") for s, ms in stages]
    )
    print(f"\nOne camera takes {cost.total_ms * cost.fps / 1000:.1%} of a core, and the process {memory:.0f} MB.")
    if cost.live:  # A device opens only once, and a stream does not come any faster for being asked twice.
        throughput, basis = cores * 1000 / cost.total_ms, "by this estimate"
    else:
        throughput, basis = measure_throughput(config, cores, args.seconds, args.max_frames), "as measured"
    print(f"All {cores} cores together track {throughput:.0f} frames a second, {basis}.")
    cameras = int(USABLE_SHARE * throughput / cost.fps)
    print(f"This box can carry {cameras} such camera{'s' * (cameras != 1)}, with {1 - USABLE_SHARE:.0%} to spare.")
    if not cameras:
        print("Choose a smaller picture or a lower frame rate, such as the camera's second stream.")
    elif cameras > MAX_CAMERAS:
        print(f"One daemon takes {MAX_CAMERAS}; run several, and allow for their memory.")
    return 0
