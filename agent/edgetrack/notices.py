"""Warnings about settings, which would otherwise be repeated each time that a source is opened again."""

import logging
from functools import lru_cache

log = logging.getLogger(__name__)


@lru_cache(maxsize=1024)
def warn_once(sentence: str) -> None:
    log.warning("%s", sentence)
