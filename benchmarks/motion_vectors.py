"""The motion-vector detector beside the default one.

python -m benchmarks.motion_vectors
"""

from benchmarks.setup import DATA, EDGETRACK, print_table, score

SEQUENCES = ("highway", "pets09")


def main():
    rows = []
    for detector in ("motion-vectors", "background"):
        command = [*EDGETRACK, "analyze", "--detector", detector]
        counts = [score("counting", DATA, command, only=name)[name]["F1"] for name in SEQUENCES]
        costs = [score("cost", DATA / "counting" / name / "video.mp4", command)["total"] for name in SEQUENCES]
        rows.append(
            [f"`{detector}`", *(f"{f1:.3f}" for f1 in counts), *(f"{c['cpu_ms_per_frame']:.2f}" for c in costs)]
        )
    print_table(["Detector", *(f"{what}, {name}" for what in ("F1", "CPU ms a frame") for name in SEQUENCES)], rows)


if __name__ == "__main__":
    main()
