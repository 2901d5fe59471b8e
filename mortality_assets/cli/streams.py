"""Standard output and error, such that a failure to write never looks like a failed check."""

import io
import os
import sys
from typing import Any

from mortality_assets.errors import StorageError


class _Output(io.FileIO):
    """Discards all after a failure. A reader that has left, as ``head`` does, is no error."""

    must_arrive = False
    _failed = False

    def write(self, content: Any) -> int:
        if not self._failed:
            try:
                return super().write(content)
            except OSError as error:
                self._failed = True
                if self.must_arrive and not isinstance(error, BrokenPipeError):
                    raise StorageError(
                        f"The output cannot be written ({error.strerror}), and is incomplete. "
                        "Free some space, or send it elsewhere."
                    ) from None
        return len(content)


def guard_streams() -> None:
    """Files and pipes get UTF-8. A terminal that lacks a letter shows its code instead."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if isinstance(stream, io.TextIOWrapper) and stream.isatty():
            stream.reconfigure(errors="backslashreplace")
        elif stream is None or stream is getattr(sys, f"__{name}__"):
            raw = (
                _Output(stream.fileno(), "w", closefd=False) if stream else _Output(os.devnull, "w")
            )
            raw.must_arrive = name == "stdout"
            text = io.TextIOWrapper(io.BufferedWriter(raw), "utf-8", "backslashreplace")
            text.reconfigure(line_buffering=name == "stderr")
            setattr(sys, name, text)
