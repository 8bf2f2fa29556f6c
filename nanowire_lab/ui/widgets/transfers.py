"""Files to and from the browser. A name from there is only ever a label, never a path."""

from collections.abc import Callable
from typing import Any

import anywidget
import traitlets

from nanowire_lab.files.storage import MAX_FILE_BYTES
from nanowire_lab.ui.widgets.parts import asset


class Upload(anywidget.AnyWidget):
    """A button that sends a file in pieces: one message past 10 MB would drop the connection.

    `receive(name, size, data)` gets no data for a file past the limit, which is never sent.
    """

    _esm = asset("upload.js")
    label = traitlets.Unicode().tag(sync=True)
    limit = traitlets.Int(MAX_FILE_BYTES).tag(sync=True)

    def __init__(self, label: str, receive: Callable[[str, int, bytes], None]) -> None:
        super().__init__(label=label)
        self._receive, self._data = receive, bytearray()
        self.on_msg(self._take_piece)

    def _take_piece(self, _: object, message: dict[str, Any], buffers: list[memoryview]) -> None:
        if message["offset"] == 0:
            self._data.clear()
        self._data += b"".join(buffers)
        size = max(int(message["size"]), len(self._data))
        if size > MAX_FILE_BYTES or len(self._data) == size:
            data, self._data = bytes(self._data), bytearray()
            self._receive(str(message["name"])[:120], size, data)


class Download(anywidget.AnyWidget):
    """An invisible widget that has the browser save a file."""

    _esm = asset("download.js")

    def offer(self, name: str, data: bytes) -> None:
        """Send a file."""
        self.send({"name": name}, buffers=[data])
