from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrack.exports.mpeg7 import TrajectoryWriter, key_points
from edgetrack.frame import Frame
from edgetrackers.tracks import Tracks

NAMES = {"": "urn:mpeg:mpeg7:schema:2001"}


def export(path, steps, labels=None, levels=None):
    """Each step is a tenth of a second, and maps ids to centres in a 200x100 frame. Id 9 is never confirmed."""
    writer = TrajectoryWriter(path)
    for index, step in enumerate(steps):
        ids, boxes = np.array(list(step), int), np.array([(x - 5, y - 10, 10, 20) for x, y in step.values()], float)
        tracks = Tracks(ids, boxes.reshape(-1, 4), np.ones(len(ids)), ids != 9, ids < 0, labels=labels or {})
        camera = SimpleNamespace(tracks=tracks, activity=levels and levels[index])
        writer.write(camera, Frame(index + 1, 50 + index / 10, 0.0, (200, 100)), [])
    writer.close()
    return ElementTree.parse(path).getroot()


def test_a_walk_with_a_wait_has_a_key_point_at_each_change(tmp_path):
    xs = [*range(20, 100, 8), *[100] * 10, *range(100, 181, 8)]
    root = export(tmp_path / "a.xml", [{}, *({4: (x, 50), 9: (x, 20)} for x in xs), {}])
    (region,) = root.findall("Description/MultimediaContent/Video/SpatioTemporalDecomposition/MovingRegion", NAMES)
    parameters = region.find("VisualDescriptor/Params", NAMES)
    across, down = ([float(key.text) for key in each] for each in parameters.findall("InterpolationFunctions", NAMES))
    assert region.get("id") == "track-4"
    assert [int(time.text) for time in parameters.find("KeyTimePoint", NAMES)] == [100, 1100, 2100, 3100]
    assert (across, down) == (pytest.approx([0.1, 0.5, 0.5, 0.9]), [0.5] * 4)


def test_a_track_still_alive_at_the_end_is_written_with_its_label_as_text(tmp_path):
    root = export(tmp_path / "a.xml", [{1: (10, 10)}, {1: (20, 10)}], {1: "<R&D>\x01"})
    assert root.find(".//FreeTextAnnotation", NAMES).text == "<R&D>"


def test_each_stretch_of_one_activity_is_a_segment(tmp_path):
    root = export(tmp_path / "a.xml", [{1: (10 + x, 10)} for x in range(8)], levels=[None, 1, 1, 4, 4, 4, None, 2])
    segments = root.findall(".//Video/TemporalDecomposition/VideoSegment", NAMES)
    fields = "MediaTime/MediaRelIncrTimePoint", "MediaTime/MediaIncrDuration", "VisualDescriptor/Intensity"
    stretches = [[int(segment.find(name, NAMES).text) for name in fields] for segment in segments]
    assert stretches == [[100, 200, 1], [300, 300, 4], [700, 100, 2]]
    assert len(root.findall(".//Video/SpatioTemporalDecomposition/MovingRegion", NAMES)) == 1


def test_with_no_tracks_the_document_is_whole(tmp_path):
    assert len(export(tmp_path / "a.xml", [{}]).find(".//Video", NAMES)) == 0


@given(st.lists(st.tuples(st.floats(0, 1), st.floats(0, 1)), min_size=2, max_size=30))
def test_key_points_give_back_every_point_within_the_tolerance(places):
    points = np.column_stack([np.arange(len(places)), places])
    keys = key_points(points, 0.1)
    errors = [np.interp(points[:, 0], keys[:, 0], keys[:, axis]) - points[:, axis] for axis in (1, 2)]
    assert np.hypot(*errors).max() <= 0.1 + 1e-9
