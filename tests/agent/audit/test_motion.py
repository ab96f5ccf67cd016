from contextlib import closing
from datetime import UTC

import numpy as np

from edgetrack.audit.audit import Audit
from edgetrack.audit.folder import About, AuditFolder
from edgetrack.audit.recount import count_again
from edgetrack.audit.review import Add
from edgetrack.config.camera import CameraConfig, LineConfig
from edgetrack.tracking.movers import MoverTracking
from edgetrackers.tracks import Tracks
from tests.agent.audit.made_up import change
from tests.agent.capture.media import write


def test_what_crosses_with_no_track_is_a_stop_and_is_not_skipped_until_it_is_added(tmp_path, monkeypatch):
    random = np.random.default_rng(0)
    floor, coat = (
        np.kron(random.integers(*tones, (*cells, 1), np.uint8), np.ones((4, 4, 3), np.uint8))
        for tones, cells in (((100, 130), (30, 40)), ((150, 255), (10, 6)))
    )
    images = [floor.copy() for _ in range(120)]
    for step in range(34):  # Its middle is on the line at 7.7 s.
        images[60 + step][40:80, 4 * step : 4 * step + 24] = coat
    folder, about = AuditFolder(tmp_path), About(node=None, camera="door", began=0, keep_hours=1, wanted_seconds=12)
    write(folder.video, images, coding={"preset": "ultrafast"})
    detect = MoverTracking.update
    monkeypatch.setattr(MoverTracking, "update", lambda *given: [detect(*given), Tracks()][1])
    count_again(
        folder, CameraConfig(source="video.mp4", lines={"gate": LineConfig(points=((0.5, 0), (0.5, 1)))}), float
    )
    with closing(Audit(folder, about, UTC)) as audit:
        audit.refresh()
        (stop,), ((start, end),) = audit.stops("first"), audit.busy_spans("first")
        assert (stop.state, stop.direction) == ("motion", "out") and 5 < start < 7.3 < stop.seconds < 8.1 < end < 10
        change(audit, Add("gate", "out", stop.seconds))
        assert [stop.state for stop in audit.stops("first")] == ["missed"]
