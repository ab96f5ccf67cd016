"""How often a tracker says that it has found a target that has been painted out, and whether it takes it up again.

python -m benchmarks.follow_absence [NAME]
"""

import argparse
import copy

import cv2
import numpy as np

import edgetrackers
from benchmarks.follow_starts import FRAMES, read_clip
from benchmarks.setup import DATA, print_table
from edgetrackers.geometry.boxes import overlaps

FIRST_GAP, GAP_EVERY = 20, 80  # frames
GAP_FRAMES, RETURN_FRAMES = 30, 10
MARGIN = 0.15  # of each side; a label does not hold every limb
INPAINTED_CELLS = 24


def flat(image, left, top, right, bottom):
    """The mean colour round the box."""
    around = image[max(top - 4, 0) : bottom + 4, max(left - 4, 0) : right + 4]
    return np.concatenate([around[0], around[-1], around[:, 0], around[:, -1]]).mean(axis=0)


def inpainted(image, left, top, right, bottom):
    """The colours at the edge of the box, drawn inwards."""
    around = image[max(top - 2, 0) : bottom + 2, max(left - 2, 0) : right + 2]
    small = cv2.resize(around, (INPAINTED_CELLS,) * 2, interpolation=cv2.INTER_NEAREST_EXACT)
    filled = cv2.inpaint(small, np.pad(np.ones((INPAINTED_CELLS - 2,) * 2, np.uint8), 1), 3, cv2.INPAINT_TELEA)
    return cv2.resize(filled, (right - left, bottom - top))


def copied(image, left, top, right, bottom):
    """The scene beside the box, mirrored over it."""
    width, columns = right - left, image.shape[1]
    source = np.arange(right, right + width) if columns - right > left else np.arange(left - width, left)
    return image[top:bottom, source.clip(0, columns - 1)[::-1]]


PAINTS = (flat, inpainted, copied)


def painted_out(image, box, paint):
    corners = np.array([box[:2] - MARGIN * box[2:], box[:2] + (1 + MARGIN) * box[2:]])
    left, top, right, bottom = np.rint(corners).clip(0, image.shape[1::-1]).astype(int).ravel().tolist()
    result = image.copy()
    result[top:bottom, left:right] = paint(image, left, top, right, bottom)
    return result


def is_on(box, truth):
    return overlaps(np.array([box]), truth[None])[0, 0] > 0.3


def through_gap(tracker, images, truth, paint):
    """The share of the gap's frames that are said to show the target, and whether it is held some frames later."""
    gap = zip(images[:GAP_FRAMES], truth, strict=False)
    claims = [tracker.update(painted_out(image, box, paint))[0] for image, box in gap]
    *_, (found, box) = map(tracker.update, images[GAP_FRAMES:])
    return np.mean(claims), found and is_on(box, truth[-1])


def gaps(tracker, images, truth):
    """For each place at which the tracker holds its target, the result of `through_gap` with each paint."""
    tracker.init(images[0], truth[0])
    length = GAP_FRAMES + RETURN_FRAMES
    for frame in range(1, len(images) - length):
        found, box = tracker.update(images[frame])
        if frame % GAP_EVERY == FIRST_GAP and found and is_on(box, truth[frame]):
            span = np.s_[frame + 1 : frame + 1 + length]
            yield [through_gap(copy.deepcopy(tracker), images[span], truth[span], paint) for paint in PAINTS]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("name", nargs="?", default="auto", choices=edgetrackers.names(), metavar="NAME")
    name = parser.parse_args().name
    cv2.setNumThreads(1)
    clips = (read_clip(folder, FRAMES) for folder in sorted((DATA / "follow").iterdir()))
    results = np.array([gap for clip in clips for gap in gaps(edgetrackers.create(name), *clip)]).mean(axis=0)
    rows = [*zip((paint.__name__ for paint in PAINTS), results, strict=True), ("all", results.mean(axis=0))]
    print_table(
        ["Paint", "Said to be found", f"Held {RETURN_FRAMES} frames after"],
        [[label, *(f"{share:.1%}" for share in shares)] for label, shares in rows],
    )


if __name__ == "__main__":
    main()
