"""Damaged files end in the naive parser's result or in a NexusError, with bounds checks on."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

OVERRUN = """
import numpy as np
from nexus_plugins.readers.text import fast_rows
try:
    fast_rows.count_lines(np.zeros(63, np.uint8), 0, 64, 1)
except IndexError:
    print("caught")
"""


def checked_python(tmp_path, *arguments):
    # numba's cache does not tell checked code from unchecked, so this has a cache of its own.
    settings = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    done = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", *map(str, arguments)],
        env=os.environ | settings,
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.compiled
def test_mutants(tmp_path):
    assert checked_python(tmp_path, "-c", OVERRUN) == "caught\n"  # the wide loads are checked too
    outcomes = json.loads(checked_python(tmp_path, "-m", "tests.readers.mutate", tmp_path, 1, 3000))
    assert sum(outcomes.values()) == 3000
    assert min(outcomes[kind] for kind in ("read", "refused", "cut short")) > 100
