"""The commands and code of the README and of every page of the manual really run."""

import gzip
import importlib.util
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from nexus_framework.example import example_folder, example_trajectory
from tests.package import pages
from tests.package.environments import layered_environment

ROOT = Path(__file__).parents[2]
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/**/*.md"))]
OPTIONAL_MODULES = ("ase", "MDAnalysis", "pandas", "distributed", "nglview", "ipywidgets")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def follow(page, scratch):
    """Run a page in a folder that holds `glass.xyz`, `series/` and `samples/`."""
    folder = scratch / "work"
    shutil.copytree(example_folder(), folder / "series", ignore=shutil.ignore_patterns("__*"))
    shutil.copytree(ROOT / "docs/samples", folder / "samples")
    (folder / "glass.xyz").write_bytes(gzip.decompress(example_trajectory().read_bytes()))
    return subprocess.run(
        ["python", "-P", pages.__file__, page],
        cwd=folder,
        env=layered_environment(scratch / "environment"),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        timeout=900,
    )


@pytest.mark.docs
@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(pages.blocks, PAGES)), ids=name_of)
def test_page_runs(page, tmp_path):
    done = follow(page, tmp_path)
    for module in OPTIONAL_MODULES if done.returncode else ():
        if f"No module named '{module}'" in done.stdout and not importlib.util.find_spec(module):
            pytest.skip(f"the page needs {module}")
    assert done.returncode == 0, done.stdout[-4000:]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("```python\nx = 1\n```\n\n```python\nassert x == 2\n```\n", "line 6"),
        ("```console\n$ true\n$ test 1 = \\\n  2\n```\n", "ended with status 1"),
        ("<!-- check output -->\n```console\n$ echo 0.4\n0.5\n```\n", "did not print '0.5'"),
        ("<!-- fails -->\n```console\n$ true\n```\n", "ended with status 0"),
        ("- item\n\n  ```python\n  1 / 0\n  ```\n", "ZeroDivisionError"),
    ],
)
def test_a_wrong_page_is_caught(text, complaint, tmp_path):
    (tmp_path / "page.md").write_text(text)
    done = follow(tmp_path / "page.md", tmp_path)
    assert done.returncode == 1
    assert complaint in done.stdout


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
