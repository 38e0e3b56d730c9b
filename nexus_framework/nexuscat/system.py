"""Nexus-CAT's `System`: a reader's frames, within the settings' range."""

import logging
from collections.abc import Iterator
from typing import Self

from nexus_framework.core.model.frame import Frame
from nexus_framework.nexuscat.readers import BaseReader
from nexus_framework.nexuscat.settings import Settings, effective_general
from nexus_framework.support.errors import OptionError

__all__ = ["System"]

_log = logging.getLogger("nexus_framework")


class System:
    """The frames of `settings.file_location`. A frame that cannot be read raises an error."""

    def __init__(self, reader: BaseReader, settings: Settings) -> None:
        self.reader, self.settings = reader, settings
        self.current_frame: Frame | None = None
        reader.filename = effective_general(settings).file_location
        reader.scan()
        self._coming = self.iter_frames()

    def load_frame(self, frame_index: int) -> bool:
        """Make that frame the `current_frame`. False if the file or the range does not have it."""
        if frame_index < 0:
            raise OptionError(f"frames count from 0, so there is no frame {frame_index}")
        if frame_index not in self._chosen():
            _log.warning(
                "frame %d is not among the file's %d, or not in range_of_frames %s", frame_index,
                self.get_num_frames(), effective_general(self.settings).range_of_frames,
            )  # fmt: skip
            return False
        self.current_frame = next(self.reader.parse(frame_index))
        return True

    def get_frame(self, frame_index: int) -> Frame | None:
        """That frame, or `None` where `load_frame` is false."""
        return self.current_frame if self.load_frame(frame_index) else None

    def get_num_frames(self) -> int:
        """The number of frames in the whole file."""
        return self.reader.num_frames

    def iter_frames(self) -> Iterator[Frame]:
        """The frames of the range, read one by one."""
        for index in self._chosen():
            self.current_frame = next(self.reader.parse(index))
            yield self.current_frame

    def __iter__(self) -> Self:
        self._coming = self.iter_frames()
        return self

    def __next__(self) -> Frame:
        return next(self._coming)

    def _chosen(self) -> range:
        start, end = effective_general(self.settings).range_of_frames
        return range(self.get_num_frames())[start : None if end == -1 else end + 1]
