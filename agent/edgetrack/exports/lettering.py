"""Text in any script, drawn on a picture. OpenCV itself puts a question mark for each letter that its font lacks."""

import os
import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from edgetrack.notices import warn_once
from edgetrackers.arrays import Image

Colour = tuple[int, int, int]  # blue, green, red

FONT_FOLDERS = ("~/.local/share/fonts", "~/.fonts", "/usr/local/share/fonts", "/usr/share/fonts")
_PLAIN = cv2.FONT_HERSHEY_SIMPLEX
_PIXELS_A_SIZE = 27  # A font of this many pixels is as large as the plain one at size 1.
_IN_NO_FONT = "\U0010fffd"


class Lettering:
    """One line of text. `size` is OpenCV's scale of a font."""

    def __init__(self, text: str, size: float) -> None:
        self._font, lacking = _best_font(frozenset(letter for letter in text if not letter.isascii()))
        self.text, self._size = "".join(_in_ascii(letter) if letter in lacking else letter for letter in text), size

    @property
    def extent(self) -> tuple[int, int]:
        """Its width, and its height above the baseline."""
        (width, height), _ = cv2.getTextSize("X" if self._font else self.text, _PLAIN, self._size, 1)
        if self._font:
            width = cv2.getTextSize((0, 0), self.text, (0, 0), self._font, round(_PIXELS_A_SIZE * self._size))[2]
        return width, height

    def draw(self, image: Image, start: tuple[int, int], colour: Colour) -> None:
        """`start` is the left end of the baseline."""
        if self._font:
            cv2.putText(image, self.text, start, colour, self._font, round(_PIXELS_A_SIZE * self._size))
        else:
            cv2.putText(image, self.text, start, _PLAIN, self._size, colour, 1, cv2.LINE_AA)


@lru_cache(maxsize=256)
def _best_font(letters: frozenset[str]) -> tuple[Any, frozenset[str]]:
    """The font that has most of them, or None for the plain one; and those that it lacks."""
    best, lacking = None, letters
    for font in _fonts() if letters else ():
        missing = _looks(font, _IN_NO_FONT)
        if len(own := frozenset(letter for letter in letters if _looks(font, letter) == missing)) < len(lacking):
            best, lacking = font, own
        if not lacking:
            break
    if lacking:
        mend = "install one, such as Debian's fonts-noto" if hasattr(cv2, "FontFace") else "upgrade OpenCV to version 5"
        warn_once(f"no font here has {' '.join(sorted(lacking))}, so the video spells them in ASCII; {mend}")
    return best, lacking


def _fonts() -> Iterator[Any]:
    """OpenCV's own, which has most Latin and Cyrillic letters, and then the system's. OpenCV 4 can load none."""
    if not hasattr(cv2, "FontFace"):
        return
    yield cv2.FontFace("sans")
    for folder in FONT_FOLDERS:
        paths = Path(os.path.expanduser(folder)).rglob("*.[oOtT][tT][fFcC]")
        for path in sorted(paths, key=_plainest_first):
            if (font := cv2.FontFace()).set(str(path)):
                yield font


def _plainest_first(path: Path) -> tuple[bool, bool, str]:
    name = path.name.lower()
    return bool(re.search("bold|italic|oblique|light|mono", name)), "sans" not in name, name


def _looks(font: Any, letter: str) -> bytes:
    image = np.zeros((32, 48), np.uint8)
    cv2.putText(image, letter, (16, 24), (255, 255, 255), font, 16)
    return image.tobytes()


def _in_ascii(letter: str) -> str:
    """A Latin letter without its accent, and any other by its number, which still tells one name from another."""
    if latin := re.fullmatch(r"LATIN (CAPITAL|SMALL) LETTER ([A-Z]{1,2})( WITH .*)?", unicodedata.name(letter, "")):
        return latin[2] if latin[1] == "CAPITAL" else latin[2].lower()
    return letter.casefold() if letter.casefold().isascii() else f"<{ord(letter):04X}>"
