"""Text files as people save them: with a byte-order mark, CRLF, UTF-16 or a Windows code page."""

import codecs
from pathlib import Path

from edgetrack.errors import ConfigError

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: str | Path, what: str, limit: int) -> str:
    """The file's text, with \\n line ends. `what` names it in errors ("the configuration"); `limit` is in bytes."""
    try:
        with open(path, "rb") as file:
            raw = file.read(limit + 1)
    except FileNotFoundError:
        raise ConfigError(f"{what} {path} does not exist; check the path") from None
    except OSError as error:
        raise ConfigError(f"{what} {path} cannot be read ({error.strerror}); check the path and its rights") from None
    if len(raw) > limit:
        raise ConfigError(f"{what} {path} is over the limit of {limit:,} bytes; is it the right file?")
    try:
        return decode_text(raw)
    except UnicodeError:
        raise ConfigError(f"{what} {path} is not text; check the path, or save it as UTF-8") from None


def decode_text(raw: bytes) -> str:
    text = raw.decode(encoding_of(raw))
    if "\0" in text:
        raise UnicodeError("text holds no NUL")
    # Ctrl-Z is how DOS programs end a file.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def encoding_of(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # UTF-16 with no mark: the high byte of nearly every character is zero.
    even, odd = raw[:400:2].count(0), raw[1:400:2].count(0)
    if max(even, odd) > len(raw[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
