"""Methods that a plugin may leave out, and asking whether it did."""

from typing import Any, TypeVar

Method = TypeVar("Method")


def optional(method: Method) -> Method:
    """Mark a contract's default method. Work that only an own version would need is skipped."""
    method.is_default = True  # type: ignore[attr-defined]
    return method


def provides(plugin: Any, method: str) -> bool:
    """Whether a class or instance has its own version of an `optional` method."""
    return not getattr(getattr(plugin, method), "is_default", False)
