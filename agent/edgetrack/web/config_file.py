"""The configuration file as the page meets it: read whole, and replaced whole in the form in which it was found."""

import codecs
import contextlib
import errno
import os
import re
import stat
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from edgetrack.config.text import decode_as_written, decode_text, encoding_of
from edgetrack.errors import EdgetrackError
from edgetrack.limits import MAX_CONFIG_BYTES

_BIG_ENDIAN_MARKS = (codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)


class FileChanged(EdgetrackError):
    """Someone else has edited the file, and to write it would undo their work."""


@dataclass(frozen=True)
class ConfigFile:
    path: Path
    raw: bytes

    @classmethod
    def read(cls, path: Path) -> Self:
        path = path.resolve()  # A link stays a link: it is its target that is replaced.
        with path.open("rb") as file:
            raw = file.read(MAX_CONFIG_BYTES + 1)
        if len(raw) > MAX_CONFIG_BYTES:
            raise OSError(errno.EFBIG, os.strerror(errno.EFBIG))
        return cls(path, raw)

    @property
    def text(self) -> str:
        return decode_text(self.raw)

    def replace(self, text: str) -> None:
        """Whatever fails, even the power, the file is either the old one or the new one."""
        status, raw = self.path.stat(), self._encode(text)
        # Root may write anything, but a file with no write bit was locked on purpose.
        if not status.st_mode & 0o222 or not os.access(self.path, os.W_OK):
            raise OSError(errno.EACCES, "it is read-only")
        if len(raw) > MAX_CONFIG_BYTES:
            raise OSError(errno.EFBIG, os.strerror(errno.EFBIG))
        descriptor, draft = tempfile.mkstemp(prefix=f".{self.path.name}.", dir=self.path.parent)
        try:
            with open(descriptor, "wb") as file:
                _keep_owner(descriptor, status)
                os.fchmod(descriptor, stat.S_IMODE(status.st_mode))
                file.write(raw)
                file.flush()
                os.fsync(descriptor)
            if ConfigFile.read(self.path) != self:
                raise FileChanged(f"{self.path.name} was edited just now")
            os.replace(draft, self.path)
        finally:
            Path(draft).unlink(missing_ok=True)
        folder = os.open(self.path.parent, os.O_RDONLY)
        with contextlib.suppress(OSError):  # Some file systems cannot sync a folder.
            os.fsync(folder)
        os.close(folder)

    def _encode(self, text: str) -> bytes:
        encoding = encoding_of(self.raw)
        line_ends = Counter(re.findall(r"\r\n|\r|\n", decode_as_written(self.raw)) or ["\n"])
        text = text.replace("\n", line_ends.most_common(1)[0][0])
        if encoding in ("utf-16", "utf-32"):  # These would take this machine's byte order, and not the file's.
            text, encoding = "\ufeff" + text, encoding + ("-be" if self.raw.startswith(_BIG_ENDIAN_MARKS) else "-le")
        # Only a new name can lie outside the file's code page. It stands in quotes, where TOML reads an escape.
        return b"".join(_in_code_page(letter) for letter in text) if encoding == "cp1252" else text.encode(encoding)


def _keep_owner(descriptor: int, old: os.stat_result) -> None:
    """As far as we may: only root can give a file away."""
    new = os.fstat(descriptor)
    with contextlib.suppress(PermissionError):
        if new.st_gid != old.st_gid:
            os.fchown(descriptor, -1, old.st_gid)
        if new.st_uid != old.st_uid and os.geteuid() == 0:
            os.fchown(descriptor, old.st_uid, -1)


def _in_code_page(letter: str) -> bytes:
    return letter.encode("cp1252", "ignore") or f"\\U{ord(letter):08X}".encode()
