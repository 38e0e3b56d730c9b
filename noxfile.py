"""Checks and tasks. Plain `nox` is quick; `.ci/run` adds the rest; `nox --list` names them all.

Arguments after `--` go to pytest, or to the benchmark or validation.
"""

import tempfile
from pathlib import Path

import nox

nox.needs_version = ">=2025.2.9"
nox.options.default_venv_backend = "uv|virtualenv"
nox.options.reuse_venv = "yes"

ROOT = Path(__file__).resolve().parent
PYPROJECT = nox.project.load_toml(ROOT / "pyproject.toml")
EXTRAS = {k: v for k, v in PYPROJECT["project"]["optional-dependencies"].items() if k != "all"}
PYTHONS = nox.project.python_versions(PYPROJECT)
PACKAGES = [
    ROOT / folder for folder in PYPROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
]
EXAMPLE_PLUGIN = "plugins/example_plugin"
PRINT_SITE_PACKAGES = "import sysconfig; print(sysconfig.get_path('purelib'))"

# Tests with these marks have a session of their own.
COMMON = "not browser and not notebooks and not docs"
QUICK = f"{COMMON} and not slow"


def groups(*names):
    return nox.project.dependency_groups(PYPROJECT, *names)


def install_project(session, *requirements, extras=()):
    session.install("-e", f".[{','.join(extras)}]" if extras else ".", *requirements)
    # Sessions may run side by side, with different versions of numba.
    session.env["NUMBA_CACHE_DIR"] = str(Path(session.virtualenv.location, "numba-cache"))


def pytest(session, marks, *arguments):
    session.run("pytest", "-q", "--durations=5", "-m", marks, *arguments, *session.posargs)


@nox.session
def lint(session):
    """Style, formatting and the rules for imports."""
    session.install(*groups("lint"))
    session.run("ruff", "check")
    session.run("ruff", "format", "--check")
    session.run("lint-imports", env={"PYTHONPATH": "plugins"})


@nox.session
def types(session):
    """Strict mypy on the source, the example plugin's included."""
    install_project(session, *groups("types", "test"))
    session.run("mypy")


@nox.session
def tests(session):
    """The quick tests, with no extra installed."""
    install_project(session, *groups("test"))
    pytest(session, QUICK)


@nox.session(python=PYTHONS, default=False)
def matrix(session):
    """The tests with every extra, on each Python; the slow ones on the newest."""
    install_project(session, *groups("test"), extras=EXTRAS)
    pytest(session, COMMON if session.python == PYTHONS[-1] else QUICK)


@nox.session(python=PYTHONS[0], default=False)
def oldest(session):
    """The quick tests with the lowest version that we allow of each dependency and extra."""
    allowed = PYPROJECT["project"]["dependencies"] + [r for extra in EXTRAS.values() for r in extra]
    floors = [requirement.split(",")[0].replace(">=", "==") for requirement in allowed]
    install_project(session, *floors, *groups("test"))
    # Old releases use what their own dependencies, installed at their newest, have deprecated.
    pytest(session, QUICK, "-Wignore::DeprecationWarning")


@nox.session(python=PYTHONS[-1], default=False)
def coverage(session):
    """Line coverage with the compiler off, so that compiled code is traced and checked too."""
    install_project(session, *groups("test", "coverage"), extras=EXTRAS)
    session.env["NUMBA_DISABLE_JIT"] = "1"
    session.env["COVERAGE_CORE"] = "sysmon"  # the older tracer would slow that code threefold
    marks = f"{QUICK} and not compiled"
    session.run(
        "coverage", "run", "-m", "pytest", "-q", "--durations=5", "-m", marks, *session.posargs
    )
    session.run("coverage", "report")


@nox.session(default=False)
def example_plugin(session):
    """The example plugin, installed as a distribution of its own, with its own tests."""
    install_project(session, *groups("test"), "-e", EXAMPLE_PLUGIN)
    session.chdir(EXAMPLE_PLUGIN)
    session.run("pytest", "-q", *session.posargs)


@nox.session(default=False)
def notebooks(session):
    """The notebooks in a kernel, and the explorer in JupyterLab. It needs Chromium on the PATH."""
    install_project(session, *groups("test", "notebooks"), extras=EXTRAS)
    pytest(session, "notebooks or browser")


@nox.session(default=False)
def docs(session):
    """Build the manual into site/, and run its commands and code."""
    install_project(session, *groups("test", "docs"), extras=EXTRAS)
    session.run("mkdocs", "build", "--strict")
    pytest(session, "docs")


@nox.session(default=False, reuse_venv=False)
@nox.parametrize("source", ["wheel", "sdist", "git"], ids=["wheel", "sdist", "git"])
def install(session, source):
    """Install a built package, or the last commit by its git URL, and use it from elsewhere."""
    with tempfile.TemporaryDirectory() as scratch:
        if source == "git":
            package = f"git+{ROOT.as_uri()}"
        else:
            session.install("build")
            session.run("python", "-m", "build", f"--{source}", "--outdir", scratch, silent=True)
            (package,) = map(str, Path(scratch).iterdir())
        session.install(package)
        with session.chdir(scratch):
            site = session.run("python", "-c", PRINT_SITE_PACKAGES, silent=True)
            if missing := not_shipped(Path(site.strip())):
                session.error(f"the {source} lacks {', '.join(missing)}")
            session.run("nexus", "demo")


def not_shipped(site_packages):
    """The files of the packages, such as py.typed, scripts and templates, that did not arrive."""
    files = [
        path.relative_to(package.parent)
        for package in PACKAGES
        for path in package.rglob("[!.]*")
        if path.is_file() and "__pycache__" not in path.parts
    ]
    return [str(file) for file in files if not (site_packages / file).is_file()]


@nox.session(default=False)
def bench(session):
    """Time Nexus beside its peers. OVITO needs Debian's libopengl0, libegl1 and libgl1."""
    install_project(session, *groups("test", "peers"), extras=["mdanalysis", "notebook"])
    session.run("python", "-m", "tests.benchmarks", *session.posargs)


@nox.session(default=False)
def compare(session):
    """Compare answers with other programs."""
    install_project(session, *groups("test", "peers"), extras=["ase", "gsd", "h5md", "mdanalysis"])
    session.run("pytest", "-q", "tests/comparisons", *session.posargs)


@nox.session(default=False)
def validate(session):
    """Measure thresholds and exponents that theory knows."""
    install_project(session, *groups("test"))
    session.run("python", "-m", "tests.validation", *session.posargs)
