"""Text files as people save them: with a byte-order mark, CRLF, UTF-16 or a Windows code page."""

import codecs
import logging
import re
from pathlib import Path

from edgetrack.errors import ConfigError

log = logging.getLogger(__name__)

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# An accented Latin letter in UTF-8. In Windows-1252 these bytes would be an A with a tilde and then a symbol.
_ACCENT_IN_UTF8 = re.compile(rb"\xc3[\x80-\xbf]")
_SAMPLE_BYTES = 1_000_000
_AS_WINDOWS_1252 = "edgetrack-windows-1252"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252"), error.end


codecs.register_error(_AS_WINDOWS_1252, _as_windows_1252)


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
        text = decode_text(raw)
    except UnicodeError:
        raise ConfigError(f"{what} {path} is not text; check the path, or save it as UTF-8") from None
    if (stray := _first_stray_byte(raw)) is not None:
        part = "it is" if encoding_of(raw) == "cp1252" else "what is not UTF-8 is"
        line = max(raw.count(end, 0, stray) for end in (b"\n", b"\r")) + 1
        log.warning(
            "%s %s is not UTF-8 at line %d, so %s read as Windows-1252 and accents may be wrong; save it as UTF-8",
            what,
            path,
            line,
            part,
        )
    return text


def decode_text(raw: bytes) -> str:
    text = decode_as_written(raw)
    if "\0" in text:
        raise UnicodeError("text holds no NUL")
    # Ctrl-Z is how DOS programs end a file.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def decode_as_written(raw: bytes) -> str:
    """With the file's own line ends."""
    encoding = encoding_of(raw)
    return raw.decode(encoding, _AS_WINDOWS_1252 if encoding.startswith("utf-8") else "strict")


def encoding_of(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # UTF-16 with no mark: the high byte of nearly every character is zero.
    even, odd = raw[:400:2].count(0), raw[1:400:2].count(0)
    if max(even, odd) > len(raw[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if _utf8_ends_at(raw) is None or _ACCENT_IN_UTF8.search(raw):
        return "utf-8"
    # A few bytes from another editor must not garble the rest: names are topics, and totals belong to them.
    lines = raw[:_SAMPLE_BYTES].splitlines()
    return "utf-8" if any(not line.isascii() and _utf8_ends_at(line) is None for line in lines) else "cp1252"


def _first_stray_byte(raw: bytes) -> int | None:
    return None if encoding_of(raw).startswith(("utf-16", "utf-32")) else _utf8_ends_at(raw)


def _utf8_ends_at(raw: bytes) -> int | None:
    """The place of the first byte that is not UTF-8, if there is one."""
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError as error:
        return error.start
    return None
