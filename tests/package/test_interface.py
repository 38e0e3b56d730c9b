"""What users' programs rely on changes only on purpose."""

import re
import tomllib
from pathlib import Path

import pytest

import nexus_framework as nf
from tests.package import reference
from tests.package.interface import HAS_WIDGETS, current_lines, pinned_lines

ROOT = Path(__file__).parents[2]


def test_the_public_names_arguments_and_flags_are_those_pinned():
    current, pinned = current_lines(), pinned_lines()
    changes = [f"{line}  ({'new' if line in current else 'GONE'})" for line in current ^ pinned]
    assert not changes, "\n".join(
        [
            "A program written for a release must keep working: add, but never remove or change.",
            "If it does, pin the new lines with `python -m tests.package.interface`.",
            *sorted(changes),
        ]
    )


def test_the_reference_has_every_public_name():
    named = re.findall(r"`(?:nf\.)?(\w+)", reference.PAGE.read_text(encoding="utf-8"))
    assert set(nf.__all__) - set(named) == set(), "add them to tests/package/reference.py"


@pytest.mark.skipif(not HAS_WIDGETS, reason="the reference lists the widgets too")
def test_the_reference_is_current():
    is_current = reference.PAGE.read_text(encoding="utf-8") == reference.current_text()
    assert is_current, "docs/reference.md is outdated: run `python -m tests.package.reference`"


def test_the_version_is_that_of_the_distribution():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert nf.__version__ == project["version"]


def test_ci_calls_the_test_command_of_the_readme():
    (command,) = re.findall(r"^python3 .*/nox$", (ROOT / "README.md").read_text("utf-8"), re.M)
    assert f"\n{command} " in (ROOT / ".ci/run").read_text(encoding="utf-8")
