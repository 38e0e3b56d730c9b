"""The errors that Nexus raises. Each is also the built-in exception that a caller would expect."""

import difflib
from collections.abc import Iterable


class NexusError(Exception):
    """Base of every error that Nexus raises on purpose."""


class OptionError(NexusError, ValueError):
    """An option is missing, malformed, or contradicts another."""


class InputError(NexusError, ValueError):
    """A file or frame cannot be used. The message names the file, the place and the cause."""


class MissingFileError(NexusError, FileNotFoundError, ValueError):
    """A file or folder does not exist. Nexus-CAT scripts may catch this as a `ValueError`."""


class OutputError(NexusError, OSError):
    """Results cannot be written. Earlier results are as they were."""


class LimitError(NexusError, MemoryError):
    """The job would not fit in memory."""


class PluginError(NexusError, RuntimeError):
    """A plugin failed or broke its contract. The message names it."""


class MissingExtraError(NexusError, ImportError):
    """A feature needs an optional dependency. The message says how to install it."""


class CancelledError(NexusError):
    """The caller stopped the run."""


class UnknownNameError(NexusError, KeyError):
    """A label, quantity or column is not among those at hand."""

    def __str__(self) -> str:
        return str(self.args[0])  # KeyError would put the message in quotes


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """Word the complaint about a name that is not among `known`, with the nearest match."""
    names = list(known)
    by_lower_case = {each.lower(): each for each in names}
    close = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1)
    if close:
        cause = " Letter case matters." * (close[0] == str(name).lower())
        return f"unknown {what} {name!r}; did you mean {by_lower_case[close[0]]!r}?{cause}"
    listing = ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
    return f"unknown {what} {name!r}; " + (f"choose from {listing}" if names else "there is none")
