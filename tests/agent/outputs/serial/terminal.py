"""The far end of a serial cable: a pseudo-terminal behind a link, which can be unplugged and plugged in again."""

import os
import select
import time
import tty


class Terminal:
    def __init__(self, link):
        self.path = str(link)
        self.plug_in()

    def plug_in(self):
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.symlink(os.ttyname(self._slave), self.path)

    def unplug(self):
        os.unlink(self.path)
        os.close(self._master)
        os.close(self._slave)

    def read(self, count, timeout=20):
        """`count` bytes, or what there is when the time is up."""
        data, deadline = b"", time.monotonic() + timeout
        while len(data) < count and select.select([self._master], [], [], max(deadline - time.monotonic(), 0))[0]:
            data += os.read(self._master, count - len(data))
        return data

    def read_line(self):
        """The next line that is not empty."""
        line = b""
        while not (line.endswith(b"\r\n") and line.strip()):
            byte = self.read(1)
            assert byte, f"the line stopped at {line!r}"
            line = (line + byte).lstrip()
        return line
