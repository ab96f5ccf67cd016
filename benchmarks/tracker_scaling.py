"""The tracker's cost as the crowd grows, on given boxes and on pictures. A few seconds.

python -m benchmarks.tracker_scaling
"""

import time

import numpy as np

from benchmarks.setup import print_table
from edgetrackers.detections import Detections
from edgetrackers.detectors.background import BackgroundDetector
from edgetrackers.multi.tracker import MultiTracker
from edgetrackers.picture import Picture

SIZE, FPS, FRAMES, SETTLING_FRAMES = (1920, 1080), 15, 150, 50
PERSON = 24, 60


def crowd(count):
    """Each frame's boxes: people who stroll to and fro, each about a place of their own."""
    random = np.random.default_rng(0)
    homes = np.array([(60 + 92 * (index % 20), 30 + 102 * (index // 20)) for index in range(count)])
    phases = random.uniform(0, 6.3, (count, 1))
    for frame in range(FRAMES):
        places = homes + (40, 12) * np.sin(frame / FPS + phases) + random.normal(0, 0.5, (count, 2))
        yield np.column_stack([places, np.tile(PERSON, (count, 1))])


def microseconds(count, pictures):
    """The tracker's CPU a frame, and how many tracks it ended with. The detector's time is left out."""
    tracker, detector, spent = MultiTracker(SIZE), BackgroundDetector(SIZE), []
    for frame, boxes in enumerate(crowd(count)):
        given = Detections(boxes, np.ones(count), whole=np.ones(count, bool))
        if pictures:
            image = np.full(SIZE[::-1], 150, np.uint8)
            for x, y, w, h in boxes.astype(int) if frame > SETTLING_FRAMES / 2 else ():
                image[y : y + h, x : x + w] = 40
            voted = detector.detect(Picture.from_image(image), frame / FPS, tracker.held)
        start = time.thread_time()
        tracker.predict(frame / FPS)
        if pictures and detector.change:
            tracker.follow_textures(detector.change)
        tracks = tracker.update(voted, detector) if pictures else tracker.update(given)
        spent.append(time.thread_time() - start)
    return 1e6 * np.median(spent[SETTLING_FRAMES:]), int(tracks.confirmed.sum())


if __name__ == "__main__":
    rows = []
    for name, pictures in ("given boxes", False), ("pictures", True):
        (few, few_tracks), (many, many_tracks) = microseconds(20, pictures), microseconds(200, pictures)
        rows.append([name, f"{few:.0f} ({few_tracks})", f"{many:.0f} ({many_tracks})", f"{many / few:.1f}"])
    print_table(["Input", "20 objects: µs a frame (tracks)", "200 objects", "Ratio"], rows)
