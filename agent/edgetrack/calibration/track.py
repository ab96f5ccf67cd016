"""Calibration from a target that moves along a known path (Sasaki and Hashimoto, 2011)."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from edgetrack.calibration.read import ScannerPose
from edgetrack.errors import EdgetrackError
from edgetrackers.arrays import Floats, Integers
from edgetrackers.geometry.ground import GroundView, apply, fit_projections, width_and_length
from edgetrackers.geometry.least_median import Pairs, fit_rigid, least_median
from edgetrackers.geometry.lens import Lens, homogeneous

LEAST_MOMENTS, MOST_MOMENTS = 20, 600
# A target that stands still would outvote the rest of its path, so only positions this far apart are used.
LEAST_STEP_METRES = 0.03
LONGEST_GAP_SECONDS = 0.5  # between two sightings of a track, for its place in between to be known
# The path must be this wide, and this share of its length, or errors grow without bound to either side of it.
LEAST_WIDTH_METRES, LEAST_WIDTH_SHARE = 0.3, 0.08
LEAST_HEIGHT_SPAN_METRES = 0.25  # for two heights to tell the whole camera
# A fit that misses by more than this share of the path's width is chance.
MOST_ERROR_SHARE = 0.12
# What a full camera's fit holds fixed, from the plainest camera to the freest, and how much better a freer one must be.
_CENTRED = cv2.CALIB_FIX_PRINCIPAL_POINT | cv2.CALIB_FIX_ASPECT_RATIO
_FREEDOMS = _CENTRED | cv2.CALIB_FIX_K1, _CENTRED, 0
_KNOWN = _CENTRED | cv2.CALIB_FIX_K1 | cv2.CALIB_FIX_FOCAL_LENGTH
WORTHWHILE_GAIN = 1.15


@dataclass(frozen=True)
class Fitted:
    calibration: GroundView | ScannerPose
    errors: Floats  # metres, for each known position that was used
    offered: int  # how many had a sighting to pair with


def pair_up(known: Floats, sightings: dict[int, Floats]) -> Pairs:
    """Each known position (rows of time, x, y, z) with each track (rows of time, then anything) in sight just then."""
    known = _thinned(known[np.argsort(known[:, 0], kind="stable")])
    moments, tracks, seen = [], [], []
    for track, rows in sightings.items():
        after = np.searchsorted(rows[:, 0], known[:, 0]).clip(1, len(rows) - 1)
        since, until = rows[after - 1, 0], rows[after, 0]
        inside = np.flatnonzero(
            (since <= known[:, 0]) & (known[:, 0] <= until) & (until - since <= LONGEST_GAP_SECONDS)
        )
        moments.append(inside)
        tracks.append(np.full(len(inside), track))
        seen.append(np.column_stack([np.interp(known[inside, 0], rows[:, 0], column) for column in rows.T[1:]]))
    if not sightings:
        raise EdgetrackError("nothing was tracked; check with `edgetrack analyze --video` that the target is seen")
    moment = np.concatenate(moments)
    paired = np.unique(moment)
    if len(paired) < LEAST_MOMENTS:
        times = np.concatenate([rows[:, 0] for rows in sightings.values()])
        raise EdgetrackError(
            f"only {len(paired)} known positions coincide with a track, and {LEAST_MOMENTS} are needed: tracks were "
            f"seen from {times.min():.1f} to {times.max():.1f} s and the target moved from {known[0, 0]:.1f} "
            f"to {known[-1, 0]:.1f} s; walk for longer, or align the clocks with --offset"
        )
    used = np.isin(moment, paired[:: math.ceil(len(paired) / MOST_MOMENTS)])
    return Pairs(known[moment[used], 1:], np.concatenate(seen)[used], moment[used], np.concatenate(tracks)[used])


def _thinned(known: Floats) -> Floats:
    kept, recent = [], list[list[float]]()
    for row, (_, *place) in enumerate(known.tolist()):
        # Against the last few, in case several targets report in turn.
        if all(math.dist(place, other) >= LEAST_STEP_METRES for other in recent):
            kept.append(row)
            recent = [*recent[-7:], place]
    return known[kept]


def has_two_heights(heights: Floats) -> bool:
    low, high = np.quantile(heights, (0.1, 0.9))
    return bool(high - low >= LEAST_HEIGHT_SPAN_METRES)


def fit_scanner(pairs: Pairs) -> Fitted:
    """`pairs.seen` is in metres along the scanner's axes."""
    flat = _on_a_wide_path(pairs)
    to_scanner, rows = least_median(flat, fit_rigid, 3)
    pose = np.linalg.inv(to_scanner)
    return _judged(ScannerPose(pose), apply(pose, pairs.seen[rows]), pairs, rows)


def fit_plane(pairs: Pairs, lens: Lens, tops: Floats | None = None, height: float = 0.0) -> Fitted:
    """`pairs.seen` is in the pixels of `lens`. Those of the target's top, at `height`, make it a full camera."""
    flat = _on_a_wide_path(pairs)
    rays = Pairs(flat.known, lens.rays(flat.seen), flat.moments, flat.tracks)
    projection, rows = least_median(rays, fit_projections, 4)
    if tops is not None:
        projection = np.insert(projection, 2, _upwards(projection, flat.known[rows], lens.rays(tops[rows])) / height, 1)
    view = GroundView(lens, projection)
    return _judged(view, view.on_ground(pairs.seen[rows]), pairs, rows)


def _upwards(plane: Floats, feet: Floats, tops: Floats) -> Floats:
    """What the target's height adds to the projection of its feet.

    A box tells only the row of its top, not which way the target leans in the picture. With square pixels, upright
    things lean towards a point on the line from the picture's centre at right angles to the horizon.
    """
    base, row = homogeneous(feet) @ plane.T, tops[:, 1]
    equations, wanted = np.column_stack([np.ones(len(row)), -row]) / base[:, 2:], row - base[:, 1] / base[:, 2]
    fair = np.ones(len(row), np.bool_)
    for _ in range(3):  # Now and then a box loses the top, or takes in someone behind.
        down, ahead = solution = np.linalg.lstsq(equations[fair], wanted[fair])[0]
        missed = np.abs(equations @ solution - wanted)
        fair = missed <= 4 * np.median(missed)
    horizon = np.linalg.inv(plane)[2]
    return np.array([down * horizon[0] / horizon[1], down, ahead])


def fit_camera(pairs: Pairs, lens: Lens, lens_is_known: bool) -> Fitted:
    _on_a_wide_path(pairs)
    heights = pairs.known[:, 2]
    upper = (heights > np.quantile(heights, (0.1, 0.9)).mean()).astype(np.int64)
    rays = Pairs(pairs.known, lens.rays(pairs.seen), pairs.moments, pairs.tracks)
    projection, rows = least_median(rays, fit_projections, 6, upper)

    known, pixels = pairs.known[rows], pairs.seen[rows]
    views = [_refined(lens, projection, known, pixels, fixed) for fixed in ([_KNOWN] if lens_is_known else _FREEDOMS)]
    fits = [(view, view.at_heights(pixels, heights[rows])) for view in (*views, GroundView(lens, projection)) if view]
    errors = [np.linalg.norm(found - known[:, :2], axis=1).mean() for _, found in fits]
    # Each freedom is told from the path and acts far from it, so it must earn its place.
    view, found = next(
        fit for fit, error in zip(fits, errors, strict=True) if not error > WORTHWHILE_GAIN * min(errors)
    )
    return _judged(view, found, pairs, rows)


def _refined(lens: Lens, projection: Floats, known: Floats, pixels: Floats, fixed: int) -> GroundView | None:
    """Tsai's camera, with one term of radial distortion, starting from the linear one."""
    assert lens.size is not None
    handed = np.array([1, math.copysign(1, np.linalg.det(projection[:, :3])), 1, 1])  # The site's y may run either way.
    matrix = cv2.decomposeProjectionMatrix(lens.matrix @ projection * handed)[0]
    start = Lens.ideal(lens.size, lens.focal if fixed == _KNOWN else abs(matrix[0, 0] / matrix[2, 2]))
    if fixed == _KNOWN:
        pixels = start.pixels(lens.rays(pixels))
    flags = fixed | cv2.CALIB_USE_INTRINSIC_GUESS | cv2.CALIB_ZERO_TANGENT_DIST | cv2.CALIB_FIX_K2 | cv2.CALIB_FIX_K3
    middle = known.mean(axis=0)  # OpenCV takes 32 bits, which are too few for a map's coordinates.
    points = [((known - middle) * handed[:3]).astype(np.float32)], [pixels.astype(np.float32)]
    try:
        _, matrix, bend, (turn,), (shift,) = cv2.calibrateCamera(
            *points, lens.size, start.matrix, np.zeros(5), flags=flags
        )
    except cv2.error:
        return None
    rotation = cv2.Rodrigues(turn)[0] * handed[:3]
    pose = np.column_stack([rotation, shift.ravel() - rotation @ middle])
    if not (homogeneous(known) @ pose[2] > 0).all():
        return None
    return GroundView(lens if fixed == _KNOWN else Lens(matrix, bend.ravel(), lens.size), pose)


def _on_a_wide_path(pairs: Pairs) -> Pairs:
    """The pairs without their heights."""
    _check_width(pairs.known[np.unique(pairs.moments, return_index=True)[1], :2])
    return Pairs(pairs.known[:, :2], pairs.seen, pairs.moments, pairs.tracks)


def _check_width(path: Floats) -> float:
    width, length = width_and_length(path)
    if width < max(LEAST_WIDTH_METRES, LEAST_WIDTH_SHARE * length):
        raise EdgetrackError(
            f"the path is too straight to determine the calibration: the part in view is {length:.1f} m long and "
            f"{width:.2f} m wide; move the target in a loop or a figure of eight that covers the view"
        )
    return width


def _judged(calibration: GroundView | ScannerPose, found: Floats, pairs: Pairs, rows: Integers) -> Fitted:
    errors = np.nan_to_num(np.linalg.norm(found - pairs.known[rows, :2], axis=1), nan=np.inf)
    if not errors.mean() <= MOST_ERROR_SHARE * _check_width(pairs.known[rows, :2]):
        raise EdgetrackError(
            f"the tracks and the known positions do not agree (the best fit misses by {errors.mean():.2f} m); check "
            "that the clocks agree (--offset), that the positions are in metres, and that the target is in view for "
            "over half of the time in which anything is"
        )
    return Fitted(calibration, errors, len(np.unique(pairs.moments)))
