"""The project's tasks. `./run nox --list` names them; `./run nox -s NAME -- OPTIONS` runs one."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from contextlib import contextmanager
from pathlib import Path

import nox

ROOT = Path(__file__).parent.resolve()
DIST = ROOT / "dist"
ASV_CONFIG = "asv_benchmarks/asv.conf.json"
SCRIPTS = ROOT / "tests" / "installs"
FOLDERS = sorted(file.parent for file in ROOT.glob("p*/*/pyproject.toml"))
PROJECTS = [tomllib.loads((folder / "pyproject.toml").read_text(encoding="utf-8"))["project"] for folder in FOLDERS]
NEEDS = {project["name"]: [re.match(r"[\w-]+", need)[0] for need in project["dependencies"]] for project in PROJECTS}
PYTHONS = {"oldest": "3.11", "newest": "3.15"}
MINIMAL = ["packages/core", "plugins/basis-fourier", "plugins/method-lattice", "plugins/strategy-one-by-one"]

nox.options.default_venv_backend = "none"  # ./run has made the environment; the installs make their own
nox.options.sessions = ["tests", "lint", "types", "docs"]


@nox.session
def tests(session):
    """Run the tests."""
    session.run("pytest", *(session.posargs or ["-n", "auto"]))


@nox.session
def lint(session):
    """Check style, format and the direction of imports."""
    session.run("ruff", "check")
    session.run("ruff", "format", "--check")
    session.run("lint-imports", silent=True)


@nox.session
def types(session):
    """Check the source's types."""
    session.run("mypy")


@nox.session
def docs(session):
    """Build the manual into site/, strictly."""
    session.run("zensical", "build", "--strict", "--clean")


@nox.session
def wheels(session):
    """Build each member's sdist, and its wheel from that, into dist/. Install them and run the demo."""
    build(session)
    with clean_environment(session) as programs:
        install(session, programs, *DIST.glob("*.whl"))
        session.run(programs / "orthosift", "demo")


@nox.session
@nox.parametrize("tool", ["pip", "uv"], ids=["pip", "uv"])
def git(session, tool):
    """Install the last commit from a git URL: everything, which runs the demo, and then the smallest subset."""
    url = f"git+{ROOT.as_uri()}"
    with clean_environment(session) as programs:
        install(session, programs, url, tool=tool)
        session.run(programs / "orthosift", "demo")
    with clean_environment(session) as programs:
        install(session, programs, *(f"{url}#subdirectory={folder}" for folder in MINIMAL), tool=tool)
        session.run(programs / "python", shutil.copy(SCRIPTS / "minimal.py", "."))


@nox.session
def alone(session):
    """Try each member, the tutorial's basis and each kind of new plugin with only what it declares."""
    build(session)
    for name in session.posargs or NEEDS:
        with clean_environment(session) as programs:
            install(session, programs, *wheels_for(name))
            session.run(programs / "python", shutil.copy(SCRIPTS / "alone.py", "."), name)
    with clean_environment(session) as programs:
        install(
            session,
            programs,
            *wheels_for("orthosift"),
            shutil.copytree(ROOT / "docs" / "cosine", Path("cosine").resolve()),
        )
        session.run(programs / "python", shutil.copy(SCRIPTS / "alone.py", "."), "orthosift-cosine")
        install(session, programs, *DIST.glob("*.whl"))
        session.run(programs / "python", shutil.copy(SCRIPTS / "third_party.py", "."))
        for kind in ("basis", "method", "strategy", "learner"):
            session.run(programs / "orthosift", "new", kind, f"my-{kind}", silent=True)
            try_new_plugin(session, Path(f"my-{kind}").resolve())


@nox.session
@nox.parametrize("version", list(PYTHONS.values()), ids=list(PYTHONS))
def pythons(session, version):
    """Run the tests on the oldest and on the newest Python, with the newest dependencies. Options go to pytest."""
    run_tests_on(session, version)


@nox.session
def oldest(session):
    """Run the tests on the oldest Python, with the oldest versions that the members declare. Options go to pytest."""
    run_tests_on(session, PYTHONS["oldest"], "--resolution=lowest-direct")


@nox.session
def bench(session):
    """Run the benchmarks on several commits, and build the dashboard. With --docs, also the manual's table."""
    options = [option for option in session.posargs if option != "--docs"]
    session.run("python", "-m", "orthosift_benchmarks", "history", "--config", ASV_CONFIG, *options)
    if "--docs" in session.posargs:
        session.run("python", "asv_benchmarks/summary.py")


@nox.session
def compare(session):
    """Compare two commits, and fail on a regression in time, memory, samples or error."""
    session.run("python", "-m", "orthosift_benchmarks", "compare", "--config", ASV_CONFIG, *session.posargs)


@nox.session
def performance(session):
    """Measure the tables of docs/performance.md again."""
    session.run("python", "asv_benchmarks/performance.py", *session.posargs)


@nox.session(venv_backend="venv", reuse_venv=True)
def peers(session):
    """Measure orthosift beside other surrogate libraries, and write the manual's tables and pictures."""
    session.install("-r", "requirements.txt", "-c", "requirements.lock")
    # Tasmanian builds this environment's path into its wheel. With uv, or from a cache, that would be another path.
    session.install("--no-cache-dir", "-r", "peers/requirements.txt", "-c", "requirements.lock")
    session.run("python", "-m", "peers", *session.posargs)


@nox.session(venv_backend="venv", reuse_venv=True)
def tutorial(session):
    """Run the tutorial that needs pvlib, and check its figures. With --docs, also redraw its pictures."""
    session.install("-r", "requirements.txt", "pvlib>=0.11", "pytest", "-c", "requirements.lock")
    session.run("python", "tests/run_tutorial.py", session.create_tmp(), *session.posargs)


@nox.session
def lock(session):
    """Write requirements.lock again. Options, such as --upgrade, go to uv."""
    plain = ["--no-hashes", "--no-emit-workspace", "--no-emit-local", "--no-annotate", "--no-header"]
    session.run("uv", "export", "--quiet", *plain, "--output-file", "requirements.lock", *session.posargs)


def try_new_plugin(session, folder):
    """Run the tests of a plugin that `orthosift new` has written, beside the core alone."""
    with clean_environment(session) as programs:
        install(session, programs, *wheels_for("orthosift"), folder, "pytest")
        session.run(programs / "pytest", "-q", folder)


def run_tests_on(session, version, *resolution):
    """Install every member's wheel, with its extras, for that version of Python, and run the checkout's tests."""
    python = interpreter(session, version)
    build(session, python)
    extras = [extra for project in PROJECTS for extra in project.get("optional-dependencies", {}).values()]
    needs = {need for group in (*extras, *(project["dependencies"] for project in PROJECTS)) for need in group}
    direct = sorted(need for need in needs if not need.startswith("orthosift"))
    # The tests run outside the checkout, so paths among the options are made absolute.
    paths = [option for option in session.posargs if "/" in option and (ROOT / option.partition("::")[0]).exists()]
    options = [option for option in session.posargs if option not in paths]
    targets = [ROOT / path for path in paths] or [ROOT / "tests", *sorted(ROOT.glob("p*/*/tests"))]
    with clean_environment(session, python) as programs:
        tools = ["--group", f"{ROOT / 'pyproject.toml'}:test"]
        install(session, programs, *resolution, *direct, *tools, *DIST.glob("*.whl"))
        session.run("uv", "pip", "list", "--python", programs / "python")
        path = {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}
        session.run(programs / "pytest", "-q", "-n", "auto", "-p", "no:cacheprovider", *options, *targets, env=path)


def interpreter(session, version):
    """Return a Python of this version: one that is installed, or else one from conda-forge, in .nox, or from uv."""
    if version == f"{sys.version_info.major}.{sys.version_info.minor}":
        return sys.executable
    folder = ROOT / ".nox" / f"python-{version}"
    search = ["uv", "python", "find", "--system", "--no-project", version]
    if not folder.exists() and subprocess.run(search, capture_output=True).returncode:
        if shutil.which("micromamba"):
            channel = ["--override-channels", "--channel", "conda-forge"]
            session.run("micromamba", "create", "--quiet", "--yes", "--prefix", folder, *channel, f"python={version}")
        else:
            session.run("uv", "python", "install", "--no-bin", version)
    return folder / "bin" / "python" if folder.exists() else subprocess.check_output(search, text=True).strip()


def build(session, python=sys.executable):
    shutil.rmtree(DIST, ignore_errors=True)
    for folder in FOLDERS:
        session.run("uv", "build", "--quiet", "--no-sources", "--python", python, "--out-dir", DIST, folder)


def wheels_for(name):
    """Return the wheels of a member and of the members that it needs, so that none is looked up in an index."""
    (own,) = DIST.glob(f"{name.replace('-', '_')}-*.whl")
    return {own}.union(*(wheels_for(need) for need in NEEDS[name] if need in NEEDS))


@contextmanager
def clean_environment(session, python=sys.executable):
    """Work in an empty folder outside the checkout, and yield the folder of a new environment's programs."""
    with tempfile.TemporaryDirectory() as folder, session.chdir(folder):
        session.run("uv", "venv", "--quiet", "--python", python, "environment")
        yield Path(folder, "environment", "bin")


def install(session, programs, *what, tool="uv"):
    if tool == "uv":
        session.run("uv", "pip", "install", "--quiet", "--python", programs / "python", *what)
    else:
        session.run(programs / "python", "-m", "ensurepip", silent=True)
        session.run(programs / "python", "-m", "pip", "install", "--quiet", *what)
