"""A wheeled robot's path, from its wheels and a tag's positions, by an extended Kalman filter (section 5)."""

import math

import numpy as np

from edgetrackers.arrays import Floats

# What a second adds to the variance of the way that the wheels report, in square metres, and of the turn, in radians.
SPEED_NOISE, TURN_NOISE = 0.03**2, 0.04**2
SLIP_NOISE = 0.01**2  # The authors' wheels never slip sideways.
TAG_METRES = 0.05  # the deviation of a position; theirs are good to 2 to 8 cm
GATE = 13.8  # of the squared, normalised surprise; one right position in a thousand is beyond it
# The start is fitted to the positions of this much of the way, or to at least so many.
START_METRES, LEAST_POSITIONS, START_TRIALS = 3.0, 12, 200
START_STEP_METRES = 0.02
START_DEVIATIONS = 0.1, 0.1, 0.2
MOST_REFUSALS = 20  # in a row; the robot has then been carried, or its wheels have spun


class RobotFilter:
    """The state is x and y of the robot's centre, and its heading. The tag is `tag_ahead` metres before the centre."""

    def __init__(self, state: Floats, tag_ahead: float) -> None:
        self.state, self._tag_ahead = state, tag_ahead
        self.covariance: Floats = np.diag(np.square(START_DEVIATIONS))

    def drive(self, speed: float, turn: float, seconds: float) -> None:
        """Equations 8, 10 and 11, at the heading of the middle of the step."""
        heading = self.state[2] + turn * seconds / 2
        cos, sin, way = math.cos(heading), math.sin(heading), speed * seconds
        self.state = self.state + np.array([way * cos, way * sin, turn * seconds])
        motion = np.array([[1, 0, -way * sin], [0, 1, way * cos], [0, 0, 1]])
        axes = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
        noise = axes @ np.diag([SPEED_NOISE, SLIP_NOISE, TURN_NOISE]) @ axes.T
        self.covariance = motion @ self.covariance @ motion.T + seconds * noise

    def observe(self, tag: Floats) -> bool:
        """Equations 9 and 12. False for a position too far off to believe, which changes nothing."""
        across, up = self._tag_ahead * math.cos(self.state[2]), self._tag_ahead * math.sin(self.state[2])
        surprise, sensing = tag - self.state[:2] - (across, up), np.array([[1, 0, -up], [0, 1, across]])
        certainty = np.linalg.inv(sensing @ self.covariance @ sensing.T + TAG_METRES**2 * np.eye(2))
        if not surprise @ certainty @ surprise <= GATE:
            return False
        gain = self.covariance @ sensing.T @ certainty
        self.state, self.covariance = self.state + gain @ surprise, (np.eye(3) - gain @ sensing) @ self.covariance
        return True


def localise(tags: Floats, wheels: Floats, tag_ahead: float) -> tuple[Floats, float]:
    """Rows of time, x, y and heading, at the times of the tags that the wheels cover; and the share that was believed.

    `tags` has rows of time, x and y. `wheels` has rows of time, metres a second and radians a second anticlockwise.
    """
    tags, wheels = (rows[np.argsort(rows[:, 0], kind="stable")] for rows in (tags, wheels))
    tags = tags[(tags[:, 0] >= wheels[0, 0]) & (tags[:, 0] <= wheels[-1, 0])]
    if len(tags) < LEAST_POSITIONS:
        raise ValueError(f"only {len(tags)} positions lie within its time, and {LEAST_POSITIONS} are needed")
    times = np.unique(np.concatenate([tags[:, 0], wheels[:, 0]]))
    middles = (times[1:] + times[:-1]) / 2
    steps = np.column_stack([*(np.interp(middles, wheels[:, 0], column) for column in wheels.T[1:]), np.diff(times)])
    at = np.searchsorted(times, tags[:, 0])
    reckoned = _reckon(steps)[at]
    states, believed, refusals = np.full((len(tags), 3), np.nan), 0, 0
    robot = RobotFilter(_start(tags[:, 1:], reckoned, tag_ahead), tag_ahead)
    for index, tag in enumerate(tags[:, 1:]):
        for step in steps[at[max(index - 1, 0)] : at[index]].tolist():
            robot.drive(*step)
        if refusals == MOST_REFUSALS:
            states[index - refusals : index], refusals = np.nan, 0
            robot = RobotFilter(_start(tags[index:, 1:], reckoned[index:], tag_ahead), tag_ahead)
        accepted = robot.observe(tag)
        states[index], believed, refusals = robot.state, believed + accepted, 0 if accepted else refusals + 1
    return np.column_stack([tags[:, 0], states])[np.isfinite(states[:, 0])], believed / len(tags)


def _reckon(steps: Floats) -> Floats:
    """By the wheels alone, before each step and after the last: x, y, the heading, and the length of the way."""
    ways, turns = steps[:, 0] * steps[:, 2], steps[:, 1] * steps[:, 2]
    headings = np.cumsum(turns) - turns / 2
    changes = np.column_stack([ways * np.cos(headings), ways * np.sin(headings), turns, abs(ways)])
    return np.vstack([np.zeros(4), np.cumsum(changes, axis=0)])


def _start(tags: Floats, reckoned: Floats, tag_ahead: float) -> Floats:
    """The first state: the turn and shift, through two of the first positions, that take the wheels' path to most."""
    count = max(int(np.searchsorted(reckoned[:, 3], reckoned[0, 3] + START_METRES)), LEAST_POSITIONS)
    # Positions from a long wait would outvote the drive, which alone tells the heading.
    rows = np.unique(reckoned[:count, 3] // START_STEP_METRES, return_index=True)[1]
    if len(rows) < LEAST_POSITIONS:
        rows = np.arange(min(count, len(tags)))
    centres = reckoned[rows, :2] @ (1, 1j)
    own, seen = centres + tag_ahead * np.exp(1j * reckoned[rows, 2]), tags[rows] @ (1, 1j)
    first, second = np.random.default_rng(0).integers(len(rows), size=(2, START_TRIALS))
    turns = np.angle((seen[second] - seen[first]) * (own[second] - own[first]).conj())
    shifts = seen[first] - np.exp(1j * turns) * own[first]
    best = np.median(abs(np.exp(1j * turns)[:, None] * own + shifts[:, None] - seen), axis=1).argmin()
    centre = np.exp(1j * turns[best]) * centres[0] + shifts[best]
    return np.array([centre.real, centre.imag, reckoned[0, 2] + turns[best]])
