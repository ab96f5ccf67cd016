"""Small synthetic scenes with exact boxes, for trackers that follow one target."""

from typing import NamedTuple

import cv2
import numpy as np

import edgetrackers
from edgetrackers.geometry.boxes import overlaps

SIZE = (240, 160)
RED, GREEN, BLUE, GREY = (50, 60, 190), (70, 150, 70), (190, 90, 50), (120, 120, 120)


def texture(size, colour=GREY, contrast=30, grain=2.0, seed=0):
    """Blotches of light and dark, about `grain` pixels in radius, on a BGR colour. `size` is (width, height)."""
    blotches = cv2.GaussianBlur(np.random.default_rng(seed).standard_normal(size[::-1]), (0, 0), grain)
    return (np.array(colour) + contrast * (blotches / blotches.std())[:, :, None]).clip(0, 255).astype(np.uint8)


class Thing(NamedTuple):
    """A picture that moves. `path` has its centre in each frame; `scales` and `angles` (radians) are optional."""

    picture: np.ndarray
    path: np.ndarray
    scales: np.ndarray | None = None
    angles: np.ndarray | None = None

    def placement(self, frame):
        """The affine map from the picture's corner-based coordinates to the frame's."""
        scale = 1 if self.scales is None else self.scales[frame]
        angle = 0 if self.angles is None else self.angles[frame]
        turn = scale * np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        return turn, self.path[frame] - turn @ self.picture.shape[1::-1] / 2

    def box(self, frame):
        size = np.abs(self.placement(frame)[0]) @ self.picture.shape[1::-1]
        return np.array([*(self.path[frame] - size / 2), *size])

    def draw(self, image, frame):
        turn, shift = self.placement(frame)
        matrix = np.column_stack([turn, shift + turn @ (0.5, 0.5) - 0.5])
        size = image.shape[1::-1]
        cover = cv2.warpAffine(np.ones(self.picture.shape[:2], np.float32), matrix, size)[:, :, None]
        image += cover * (cv2.warpAffine(self.picture, matrix, size, borderMode=cv2.BORDER_REPLICATE) - image)


class Clip(NamedTuple):
    frames: list
    boxes: np.ndarray


def line(start, end, frames):
    return np.linspace(start, end, frames)


def arc(centre, radius, from_degrees, to_degrees, frames):
    angles = np.radians(np.linspace(from_degrees, to_degrees, frames))
    return centre + radius * np.column_stack([np.cos(angles), np.sin(angles)])


def target(path, size=(28, 36), colour=RED, seed=1, **changes):
    return Thing(texture(size, colour, 35, 2.5, seed), np.asarray(path, float), **changes)


def film(thing, *, behind=(), in_front=(), backdrop=None, gains=None, noise=1.0):
    """The frames and true boxes of `thing`, among other things. `gains` has the brightness of each frame."""
    backdrop = texture(SIZE, GREEN, 15, 3.0) if backdrop is None else backdrop
    grain = noise * np.random.default_rng(7).standard_normal((len(backdrop) + 64, *backdrop.shape[1:]), np.float32)
    frames = []
    for frame in range(len(thing.path)):
        image = backdrop.astype(np.float32)
        for each in (*behind, thing, *in_front):
            each.draw(image, frame)
        image = image * (1 if gains is None else np.float32(gains[frame])) + grain[frame * 7 % 64 :][: len(image)]
        frames.append(np.rint(image).clip(0, 255).astype(np.uint8))
    return Clip(frames, np.array([thing.box(frame) for frame in range(len(frames))]))


def wall(box, frames, colour=GREY):
    """Something still and textured, to put in front."""
    x, y, w, h = box
    return Thing(texture((w, h), colour, 25, 2.0, seed=5), np.tile((x + w / 2, y + h / 2), (frames, 1)))


class Run(NamedTuple):
    """What a tracker said of each frame, the first included."""

    boxes: np.ndarray
    found: np.ndarray
    confidences: np.ndarray
    overlaps: np.ndarray

    @property
    def held(self):
        """Whether it is still on the target at the end."""
        return self.overlaps[-5:].mean() > 0.5

    @property
    def lost(self):
        return self.overlaps[-5:].mean() < 0.2


def follow(tracker, clip, **options):
    """Run a tracker, or the one of that name with these options, through the clip."""
    if isinstance(tracker, str):
        tracker = edgetrackers.create(tracker, **options)
    tracker.init(clip.frames[0], clip.boxes[0])
    rows = [(True, clip.boxes[0], 1.0)] + [(*tracker.update(image), tracker.confidence) for image in clip.frames[1:]]
    found, boxes, confidences = map(np.array, zip(*rows, strict=True))
    return Run(boxes, found, confidences, overlaps(boxes, clip.boxes).diagonal())


def blended(clips, stages):
    """A clip that fades from each of `clips` into the next. `stages` says, for each frame, how far along them it is."""
    shares = np.maximum(1 - np.abs(np.subtract.outer(stages, np.arange(len(clips)))), 0).astype(np.float32)
    frames = [
        sum(share * clip.frames[i] for share, clip in zip(row, clips, strict=True)) for i, row in enumerate(shares)
    ]
    return Clip([frame.astype(np.uint8) for frame in frames], clips[0].boxes)
