"""Counting with a neural detector.

python -m benchmarks.network [--all-models]
"""

import argparse
import sys
from concurrent.futures import Future

from benchmarks.setup import DATA, EDGETRACK, print_table, score

MODELS = {
    "YOLOX-nano": DATA / "models/yolox_nano/yolox_nano.onnx",
    "NanoDet-m": DATA / "models/nanodet_m/nanodet_m_320.onnx",
    "FastestDet": DATA / "models/fastestdet/FastestDet.onnx",
}


class PromptWorker:
    """Has each answer ready by the next frame, as a live camera's thread does on a box that keeps up."""

    def __init__(self, *_, **__):
        pass

    def submit(self, job, *arguments):
        answer = Future()
        answer.set_result(job(*arguments))
        return answer

    def shutdown(self, **_):
        pass


def analyze_as_if_live():
    from edgetrack import cli
    from edgetrack.tracking import network

    stage = network.NetworkStage
    network.ThreadPoolExecutor, network.NetworkStage = PromptWorker, lambda config, live: stage(config, True)
    return cli.main(sys.argv[1:])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--all-models", action="store_true", help="also NanoDet-m and FastestDet")
    names = list(MODELS) if parser.parse_args().all_models else ["YOLOX-nano"]
    commands = {name: [*EDGETRACK, "analyze", "--model", MODELS[name]] for name in names}

    late = [sys.executable, "-m", "benchmarks.network", "analyze", "--model", MODELS["YOLOX-nano"]]
    runs = commands | {"YOLOX-nano, answering a frame late": late}
    counts = {name: score("counting", DATA, command) for name, command in runs.items()}
    rows = [
        [sequence, *("{F1:.3f} ({false} false, {missed} missed)".format(**counts[name][sequence]) for name in runs)]
        for sequence in counts[names[0]]
    ]
    print_table(["F1", *runs], rows)


if __name__ == "__main__":
    sys.exit(analyze_as_if_live() if sys.argv[1:2] == ["analyze"] else main())
