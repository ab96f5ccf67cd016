import tracemalloc

from edgetrack.messages import NO_CROSSINGS, Crossing, TrackEnd
from edgetrack.web.activity import MAX_EVENTS, MAX_PATHS, Activity


class Watched:
    def __init__(self):
        self.now = 0.0
        self.activity = Activity(lambda: self.now)

    def cross(self, now, direction="in", camera="door"):
        self.now = now
        self.activity.record(Crossing(camera=camera, time=0, line="entry", direction=direction, totals=NO_CROSSINGS))

    def report(self, span="minutes"):
        return self.activity.report("door", ["entry"], span)


def test_only_the_last_paths_are_kept():
    activity = Activity()
    for track in range(MAX_PATHS + 5):
        path = [(0.0, 0.0), (track / 1000, 1.0)]
        activity.record(TrackEnd(camera="door", time=0, track=track, duration=1, path=path, lines=[], zones=[]))
    assert [path[1][0] for path in activity.paths("door")] == [track / 1000 for track in range(5, MAX_PATHS + 5)]
    assert activity.paths("yard") == []


def test_crossings_fall_into_their_bars_and_age_out():
    watched = Watched()
    for now, direction in [(1, "in"), (2, "in"), (25, "out")]:
        watched.cross(now, direction)
    watched.cross(26, camera="yard")
    (line,) = watched.report()["lines"]
    assert (line["in"][-3:], line["out"][-3:]) == ([2, 0, 0], [0, 0, 1])
    assert [row["age"] for row in watched.report()["events"]] == [1, 24, 25]
    watched.now = 305
    assert [sum(watched.report(span)["lines"][0]["in"]) for span in ("minutes", "hour", "day")] == [0, 2, 2]


def test_ends_of_tracks_are_not_listed():
    watched = Watched()
    watched.activity.record(TrackEnd(camera="door", time=0, track=1, duration=1, path=[], lines=[], zones=[]))
    assert watched.report()["events"] == []


def test_a_week_takes_no_more_memory_than_a_day():
    watched, used = Watched(), []
    tracemalloc.start()
    for day in range(7):
        for minute in range(0, 1440, 4):
            watched.cross((day * 1440 + minute) * 60)
        snapshot = tracemalloc.take_snapshot().filter_traces([tracemalloc.Filter(True, "*/web/activity.py")])
        used.append(sum(trace.size for trace in snapshot.traces))
    tracemalloc.stop()
    assert used[-1] < 1.5 * used[0]
    assert len(watched.report()["events"]) == MAX_EVENTS
