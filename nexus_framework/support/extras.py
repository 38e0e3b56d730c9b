"""Importing optional dependencies on use."""

import importlib
from typing import Any

from nexus_framework.support.errors import MissingExtraError


def require(module: str, *, extra: str, purpose: str) -> Any:
    """Import `module`, or say which extra `purpose` needs and how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module}, which cannot be imported ({error}); install the "
            f"'{extra}' extra: pip install '.[{extra}]' in the Nexus source folder"
        ) from error
