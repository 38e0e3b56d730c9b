"""What a user should know about a result: text to callers, and data to front ends."""

import contextlib
import logging
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Self

Wording = Callable[[str, str | None], str]
"""Words one option of a notice's advice, from its name and the value advised, if there is one."""

_OPTION = re.compile(r"\{([a-z_.]+)(?:=([^{}]*))?\}")
_SWITCHES = (
    "append", "intermolecular", "mass_weighted", "resume", "skip_bad_frames", "skip_repeats",
)  # fmt: skip


def as_flag(name: str, value: str | None) -> str:
    """`--pbc none`, or `--set hbond.angle=120`."""
    if "." in name:
        return f"--set {name}={value or 'VALUE'}"
    return f"--{name.replace('_', '-')} {value or ''}".rstrip()


def as_keyword(name: str, value: str | None) -> str:
    """`pbc="none"`, or `set={"hbond.angle": 120}`."""
    literal = "..." if value is None else value
    if value is not None and not re.fullmatch(r"-?\d+(\.\d+)?", value):
        literal = f'"{value}"'
    if value is None and name in _SWITCHES:
        literal = "True"
    return f'set={{"{name}": {literal}}}' if "." in name else f"{name}={literal}"


class Notice(str):
    """A sentence for the user. As a `str` it reads "subject: fact; advice", with flags.

    Args:
        fact: what was found.
        kind: a short name for this sort of notice, by which code can pick it out.
        subject: the label or file that it is about.
        advice: what to do. An option stands in braces, as `{cell}` or `{pbc=none}`, so that a front
            end can word it as a flag, a keyword or a control.
    """

    fact: str
    kind: str
    subject: str
    advice: str

    def __new__(cls, fact: str, kind: str = "", subject: str = "", advice: str = "") -> Self:
        notice = super().__new__(cls, _sentence(fact, subject, advice, as_flag))
        notice.fact, notice.kind, notice.subject, notice.advice = fact, kind, subject, advice
        return notice

    def __reduce__(self) -> tuple[Any, ...]:
        return Notice, (self.fact, self.kind, self.subject, self.advice)

    @classmethod
    def of(cls, text: str) -> "Notice":
        """`text` itself if it is a notice; a plugin may also give a plain sentence."""
        return text if isinstance(text, Notice) else cls(text)

    def advises(self, option: str) -> bool:
        """Whether the advice names this option."""
        return any(match[1] == option for match in _OPTION.finditer(self.advice))

    def worded(self, wording: Wording = as_keyword) -> str:
        """The sentence with its options as Python keywords, or as `wording` has them."""
        return _sentence(self.fact, self.subject, self.advice, wording)


def _sentence(fact: str, subject: str, advice: str, wording: Wording) -> str:
    advice = _OPTION.sub(lambda match: wording(match[1], match[2]), advice)
    return f"{subject and subject + ': '}{fact}{advice and '; ' + advice}"


def merged(notices: Iterable[str]) -> list[Notice]:
    """One notice for all that differ only in their subjects."""
    subjects: dict[tuple[str, str, str], dict[str, None]] = {}
    for notice in map(Notice.of, notices):
        subjects.setdefault((notice.fact, notice.kind, notice.advice), {})[notice.subject] = None
    return [
        Notice(fact, kind, ", ".join(filter(None, names)), advice)
        for (fact, kind, advice), names in subjects.items()
    ]


def not_advising(notices: Iterable[str], option: str) -> list[str]:
    """The notices that still hold once the user has given `option`."""
    return [notice for notice in notices if not Notice.of(notice).advises(option)]


def in_keywords(notice: str) -> str:
    """A notice as a user of Python should read it."""
    return Notice.of(notice).worded(as_keyword)


def _log_in_keywords(record: logging.LogRecord) -> bool:
    if isinstance(record.args, tuple):
        record.args = tuple(in_keywords(a) if isinstance(a, Notice) else a for a in record.args)
    return True


_log = logging.getLogger("nexus_framework")
_log.addFilter(_log_in_keywords)


@contextlib.contextmanager
def advice_in_flags() -> Iterator[None]:
    """Log notices for the command line. Otherwise their advice is logged in Python's keywords."""
    _log.removeFilter(_log_in_keywords)
    try:
        yield
    finally:
        _log.addFilter(_log_in_keywords)
