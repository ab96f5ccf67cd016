from contextlib import closing

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.audit.paths import Paths
from edgetrack.audit.proposal import _moved
from edgetrack.config.camera import LineConfig
from edgetrack.rules.tripwire import run_past_edges
from edgetrackers.geometry.polylines import crossings
from tests.agent.audit.made_up import across, audit_of, walker

fractions = st.integers(0, 20).map(lambda step: step / 20)
polylines = st.lists(st.tuples(fractions, fractions), min_size=2, max_size=4, unique=True).map(tuple)


def proposed(folder, walkers, line):
    with closing(audit_of(folder / "audit", walkers, {"gate": line} if line else {})) as audit:
        return audit.proposal("first", line and "gate")


def test_a_line_moves_away_from_where_tracks_break(tmp_path):
    halves = [part for begins in range(0, 50, 10) for part in (walker(begins, end=195), walker(begins + 5, start=205))]
    proposal = proposed(tmp_path, halves, across(0.5))
    assert (proposal.clean_now, proposal.clean_there) == (0, 5)
    assert abs(np.mean(proposal.points, axis=0)[1] - 0.5) > 0.09 and [x for x, _ in proposal.points] == [0, 1]


def test_a_line_moves_to_where_people_walk_apart(tmp_path):
    def parting(begins, way):
        return {frame: (200 + way * max(y - 200, 10) / 2, y) for frame, (_, y) in walker(begins).items()}

    proposal = proposed(
        tmp_path, [parting(begins, way) for begins in range(0, 50, 10) for way in (-1, 1)], across(0.45)
    )
    assert (proposal.clean_now, proposal.clean_there) == (0, 10) and np.mean(proposal.points, axis=0)[1] > 0.55


def test_a_good_line_stays_and_takes_in_no_passers_by(tmp_path):
    passing = [walker(begins, x=50, start=160, end=40) for begins in range(0, 50, 5)]
    walkers = [walker(begins) for begins in range(0, 50, 10)]
    assert proposed(tmp_path, walkers + passing, across(0.65)) == (None, 5, 5, 5)


def test_a_first_line_lies_across_the_way_that_people_walk(tmp_path):
    assert proposed(tmp_path, [walker(0, x=100), walker(20, x=300)], None).points == across(0.5)


@given(polylines, st.floats(-0.25, 0.25), st.sampled_from([0, -12, 12]))
def test_a_moved_line_is_a_line_in_the_frame(points, shift, degrees):
    if moved := _moved(points, (640, 360), shift, degrees):
        assert len(moved) == len(points) and np.all((np.array(moved) >= 0) & (np.array(moved) <= 1))


@given(polylines, st.integers(0, 1000))
def test_paths_pass_a_line_where_the_tripwires_geometry_says(points, seed):
    feet = np.random.default_rng(seed).uniform(0, 100, (12, 2))
    rows = np.column_stack([np.arange(12) // 4, np.arange(12), feet, np.zeros((12, 3))])
    line = [(100 * x, 100 * y) for x, y in run_past_edges(points)]
    steps = [row for row in range(11) if row % 4 < 3]
    expected = [
        (row + share, sign) for row in steps for share, sign in crossings(tuple(feet[row]), tuple(feet[row + 1]), line)
    ]
    passes = Paths(rows, (100, 100)).passes(LineConfig(points=points))
    assert sorted(zip(passes.seconds.round(6), passes.signs, strict=True)) == sorted(
        (round(at, 6), sign) for at, sign in expected
    )
