"""What the fuzzy occlusion control gains or costs on each clip.

python -m benchmarks.follow_occlusion [NAME]
"""

import argparse

import cv2
import numpy as np

import edgetrackers
from benchmarks.follow_starts import auc, read_clip
from benchmarks.setup import DATA, print_table

CONTROLS = {"No control": False, "With control": True, "By motion alone": "motion"}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("name", nargs="?", default="flow", choices=edgetrackers.names(), metavar="NAME")
    name, scores = parser.parse_args().name, {}
    cv2.setNumThreads(1)
    for folder in sorted((DATA / "follow").iterdir()):
        images, truth = read_clip(folder, None)
        first_box = np.rint(truth[0])  # as the scorer starts
        scores[folder.name] = [auc(name, images, truth, first_box, occlusion_control=on) for on in CONTROLS.values()]
    scores["mean"] = np.mean(list(scores.values()), axis=0)
    rows = [[clip, *(f"{score:.3f}" for score in row)] for clip, row in scores.items()]
    print_table([f"AUC of `{name}`", *CONTROLS], rows)


if __name__ == "__main__":
    main()
