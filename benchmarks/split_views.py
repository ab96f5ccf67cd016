"""One real clip made into two cameras that share no view, and the hand-overs between them that its labels give."""

from collections import Counter, defaultdict, namedtuple
from itertools import groupby, pairwise

import av
import cv2
import numpy as np

from edgetrack.simulator import encode_images
from edgetrackers.geometry.boxes import overlaps

# Left and right edges as fractions of the clip's width; gamma; gains of blue, green and red.
VIEWS = {"west": (0.0, 0.44, 1.0, (1.0, 1.0, 1.0)), "east": (0.56, 1.0, 0.65, (0.8, 1.0, 1.15))}
END_SECONDS = 2.0  # of a track's boxes say whom it ended or began on
SHORTEST_VISIT_SECONDS = 1.0  # A hand-over to or from a shorter visit may be reported or not.

# `before` and `after` are the frames of the two visits.
TrueHandover = namedtuple("TrueHandover", "person view before after required")


class SplitClip:
    def __init__(self, folder, views=VIEWS):
        self.video, self.views = folder / "video.mp4", views
        with av.open(str(self.video)) as container:
            stream = container.streams.video[0]
            self.width, self.height, self.fps = stream.width, stream.height, float(stream.average_rate)
        self.truth = np.loadtxt(folder / "gt.txt", delimiter=",")

    def columns(self, view):
        return tuple(2 * round(share * self.width / 2) for share in self.views[view][:2])

    def write(self, view, path):
        (left, right), (gamma, gains) = self.columns(view), self.views[view][2:]
        levels = (255 * (np.arange(256)[:, None] / 255) ** gamma * gains).clip(0, 255).astype(np.uint8)[None]
        with av.open(str(self.video)) as container:
            images = (frame.to_ndarray(format="bgr24")[:, left:right] for frame in container.decode(video=0))
            return encode_images((cv2.LUT(image, levels) for image in images), path, self.fps)

    def handovers(self, longest_travel):
        """Each time a labelled person leaves one view and is next seen in the other."""
        found = []
        for person in np.unique(self.truth[:, 1]):
            rows = self.truth[self.truth[:, 1] == person]
            seen = [(self._view_at(x + w / 2), frame) for frame, _, x, _, w, *_ in rows if self._view_at(x + w / 2)]
            visits = [(view, [frame for _, frame in group]) for view, group in groupby(seen, key=lambda pair: pair[0])]
            for (view, before), (_, after) in pairwise(visits):
                required = min(len(before), len(after)) >= SHORTEST_VISIT_SECONDS * self.fps
                if after[0] - before[-1] <= longest_travel * self.fps:
                    found.append(TrueHandover(person, view, before, after, required))
        return found

    def score(self, reported, live_tracks, longest_travel):
        """The number of true hand-overs, and the recall and precision of `handover` events.

        An event is right if the person in its first track's last boxes is the one in its second track's first boxes,
        and those are that person's visits before and after one hand-over. Each hand-over can be found once.
        """
        sightings = defaultdict(list)
        for message in live_tracks:
            for track in message["tracks"]:
                if not track.get("occluded"):
                    sightings[message["camera"], track["id"]].append((message["frame"], track["box"]))
        truth, hit, span = self.handovers(longest_travel), set(), END_SECONDS * self.fps
        for handover in reported:
            source, target = handover["from"], handover["to"]
            before, after = (sightings[side["camera"], side["track"]] for side in (source, target))
            if not before or not after:
                continue
            left, arrived = before[-1][0], after[0][0]
            leaver = self._person(source["camera"], [seen for seen in before if seen[0] >= left - span])
            comer = self._person(target["camera"], [seen for seen in after if seen[0] <= arrived + span])
            hit |= {
                index
                for index, true in enumerate(truth)
                if (true.view, true.person, true.person) == (source["camera"], leaver, comer)
                and true.before[0] <= left < true.after[0]
                and true.before[-1] < arrived <= true.after[-1]
            }
        required = {index for index, true in enumerate(truth) if true.required}
        return len(required), len(hit & required) / len(required), len(hit) / max(len(reported), 1)

    def _view_at(self, x):
        return next((view for view in self.views if self.columns(view)[0] <= x < self.columns(view)[1]), None)

    def _person(self, view, sightings):
        """The labelled person whom these boxes overlap most."""
        (left, right), shares = self.columns(view), Counter()
        for frame, box in sightings:
            pixels = np.multiply(box, (right - left, self.height) * 2) + np.array([left, 0, 0, 0])
            rows = self.truth[self.truth[:, 0] == frame]
            shares.update(dict(zip(rows[:, 1], overlaps(pixels[None], rows[:, 2:6])[0], strict=True)))
        return max(+shares, key=shares.get, default=None)
