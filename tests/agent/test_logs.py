import io
import logging
import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgetrack import logs


class Log:
    def __init__(self):
        self.now, self._text = 0.0, io.StringIO()
        self.logger = logging.Logger("test")
        self.logger.addHandler(logs.FoldingHandler(self._text, lambda: self.now))

    @property
    def lines(self):
        return self._text.getvalue().splitlines()


@pytest.fixture(autouse=True)
def no_secrets_left_behind(monkeypatch):
    monkeypatch.setattr(logs, "_secrets", frozenset())


def test_a_day_of_the_same_failure_takes_few_lines_and_every_one_is_accounted_for():  # R7
    log = Log()
    for attempt in range(0, 86_400, 10):
        log.now = attempt
        log.logger.warning("nothing came for %.1f s", attempt / 7)
    folded = sum(int(line.split("(and ")[1].split()[0]) for line in log.lines if "(and " in line)
    assert len(log.lines) < 35
    assert 8640 - 360 <= len(log.lines) + folded <= 8640  # The last hour's are still held back.


def test_two_lines_that_take_turns_are_folded_too():
    log = Log()
    for _ in range(100):
        log.logger.warning("offline")
        log.logger.warning("online")
    assert log.lines == ["offline", "online"] * logs.FREE_REPEATS


def test_one_cameras_trouble_does_not_hide_anothers():
    log = Log()
    for number in range(10):
        thread = threading.Thread(target=log.logger.warning, args=("lost %d", number), name=f"camera {number}")
        thread.start()
        thread.join()
        log.logger.warning("camera 'cam %d' at rtsp://10.0.0.%d/ is offline", number, number)
    assert len(log.lines) == 20


def test_a_line_is_news_again_after_a_quiet_hour_and_answers_to_people_always_are():
    log = Log()
    for _ in range(10):
        log.logger.warning("lost")
        log.logger.warning("reloaded", extra={"fold": False})
    log.now = 4000
    log.logger.warning("lost")
    log.logger.warning("lost")
    assert log.lines.count("reloaded") == 10
    assert log.lines[-2:] == ["lost (and 7 more like it)", "lost"]


def test_no_password_shows_in_a_line_or_in_its_traceback():  # R5
    log = Log()
    logs.hide("from a/file")
    try:
        raise OSError("cannot open rtsp://admin:" + "p@ss/#1@10.0.0.1/ or http://cam/?x=from%20" + "a%2Ffile")
    except OSError:
        log.logger.exception("login with %s failed", "from a/file")
    text = "\n".join(line for line in log.lines if "raise" not in line)
    assert "rtsp://admin:***@10.0.0.1/" in text
    assert not any(part in text for part in ("p@ss", "ss/#1", "from a", "a%2Ffile"))


@given(st.text("abc@:/#%?& é", min_size=4, max_size=12).map(lambda text: f"x{text}y"))
def test_a_known_password_is_starred_whatever_it_holds(password):
    logs.hide(password)
    assert password not in logs.redact(f"rtsp://admin:{password}@camera/ refused {password}")


def test_a_log_that_cannot_be_written_raises_nothing(capsys):
    with open("/dev/full", "wb", buffering=0) as full:
        logger = logging.Logger("test")
        logger.addHandler(logs.FoldingHandler(io.TextIOWrapper(full, write_through=True)))
        logger.error("still counting")
    assert capsys.readouterr().err == ""
