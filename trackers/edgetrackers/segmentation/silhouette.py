"""Measures of a silhouette: a boolean image that is not empty. Pixel (0, 0) covers the square from 0 to 1."""

import cv2
import numpy as np

from edgetrackers.arrays import Flags, Floats, Image

MOST_CORNERS = 32  # Enough for a head and four limbs, and few enough to send several times a second.
FINE = 3  # Contours run through the middles of pixels, so they are traced on finer ones to lie on the edge.
TOLERANCE_PX = 0.5
LEAST_PART_SHARE = 0.1


def centre_and_spread(silhouette: Flags) -> tuple[Floats, Floats]:
    """The mean and the standard deviation of x and y. A stray limb moves these far less than it moves a box."""
    moments = cv2.moments(silhouette.view(np.uint8), binaryImage=True)
    x, y, xx, yy = (moments[name] / moments["m00"] for name in ("m10", "m01", "mu20", "mu02"))
    return np.array([x, y]) + 0.5, np.sqrt(np.array([xx, yy]) + 1 / 12)


def seeded_parts(silhouette: Flags, seeds: Flags) -> Flags:
    """The connected parts that hold a fair share of the seeds: several, when something thin passes in front."""
    count, labels = cv2.connectedComponents(silhouette.view(np.uint8))
    held = np.bincount(labels[seeds & silhouette], minlength=count)
    return np.asarray((held > LEAST_PART_SHARE * held.sum())[labels])


def outline_of(silhouette: Flags) -> Floats:
    """The outer edge, as a polygon of 3 to MOST_CORNERS rows of x and y. Separate parts are bridged."""
    fine = _joined(silhouette).repeat(FINE, axis=0).repeat(FINE, axis=1)
    contour = max(cv2.findContours(fine, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0], key=cv2.contourArea)
    tolerance = TOLERANCE_PX * FINE
    while len(corners := cv2.approxPolyDP(contour, tolerance, closed=True)) > MOST_CORNERS:
        tolerance *= 1.25
    points = corners[:, 0] if len(corners) >= 3 else cv2.boxPoints(cv2.minAreaRect(contour))
    return np.asarray((points.astype(float) + 0.5) / FINE)


def _joined(silhouette: Flags) -> Image:
    """With a line from each part to the next, between their nearest pixels."""
    joined = silhouette.astype(np.uint8)
    count, labels = cv2.connectedComponents(joined)
    for part in range(2, count):
        ours, theirs = (np.argwhere(each)[:, ::-1] for each in (labels == part, silhouette & (labels < part)))
        end = theirs[np.square(theirs - ours.mean(axis=0)).sum(axis=1).argmin()]
        start = ours[np.square(ours - end).sum(axis=1).argmin()]
        cv2.line(joined, start.tolist(), end.tolist(), 1, 2)
    return joined
