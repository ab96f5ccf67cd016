"""Renders the samples, in files of a few hundred. Several of these may run at once, on different ranges.

python -m training.render FOLDER FIRST LAST
"""

import itertools
import pickle
import sys
from pathlib import Path

import cv2

from training.samples import samples

SAMPLES_A_FILE = 480
# Most objects fit a small picture, which is cheaper to train on. Every sixth file holds close views in a large one.
SIZE, CLOSE_UP_SIZE, CLOSE_UP_EVERY = (160, 128), (224, 160), 6
FLAT_EVERY = 7  # These hold flat shapes.


def main(folder: str, first: str, last: str) -> None:
    cv2.setNumThreads(1)
    Path(folder).mkdir(parents=True, exist_ok=True)
    for seed in range(int(first), int(last) + 1):
        close_up = seed % CLOSE_UP_EVERY == 0
        rendered = samples(seed, CLOSE_UP_SIZE if close_up else SIZE, close_up, seed % FLAT_EVERY == 0)
        path = Path(folder, f"{seed}.part")
        path.write_bytes(pickle.dumps(list(itertools.islice(rendered, SAMPLES_A_FILE))))
        path.rename(path.with_suffix(".samples"))


if __name__ == "__main__":
    main(*sys.argv[1:])
