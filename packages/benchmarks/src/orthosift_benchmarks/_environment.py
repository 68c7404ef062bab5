"""asv's environment type "orthosift": a commit's own distributions, and all else from the environment that runs asv.

asv's own types install from PyPI, where orthosift is not.
"""

import os
import shutil
import site
import sys
import sysconfig
import venv
from collections.abc import Iterable
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

from asv.environment import Environment
from asv.util import UserError

from ._builds import built, distribution_name, member_folders

# On one thread, processor time is the time that a user waits, and BLAS rounds alike on every machine.
_ONE_THREAD = dict.fromkeys(("ORTHOSIFT_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# asv clears PYTHONPATH. So a .pth file reads a commit's folders from this variable, and two commits can run at once.
_PATH_VARIABLE = "ORTHOSIFT_BENCHMARKS_PATH"
_PATH_FILE = f"import os, sys; sys.path[:0] = filter(None, os.getenv({_PATH_VARIABLE!r}, '').split(os.pathsep))\n"
PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"


class BorrowedEnvironment(Environment):  # type: ignore[misc]
    """A virtual environment of links to the installed packages, without those that the repository itself builds.

    The key "members" of asv.conf.json lists patterns for the folders to build. The default is the repository's root.
    """

    tool_name = "orthosift"
    matches_python_fallback = False

    def __init__(self, conf: Any, python: str, requirements: dict[str, str], tagged_env_vars: dict[Any, str]) -> None:
        if python != PYTHON or requirements:
            raise UserError(
                'The environment type "orthosift" uses the Python and the packages that run asv. '
                'Remove "pythons" and the requirements in "matrix" from asv.conf.json.'
            )
        self._python, self._requirements = python, requirements
        super().__init__(conf, python, requirements, tagged_env_vars)
        self._patterns = getattr(conf, "members", [conf.repo_subdir or "."])
        names = map(distribution_name, member_folders(Path(conf.repo), self._patterns))
        self._own = {conf.project, *filter(None, names)}
        self._commit: str | None = None
        self._folders: list[Path] = []

    @classmethod
    def matches(cls, python: str) -> bool:
        return python == PYTHON

    @property
    def installed_commit_hash(self) -> str | None:
        return self._commit

    def create(self) -> None:
        """Make the links anew for each run, since packages come and go."""
        if self._is_setup:
            return
        venv.create(self._path, symlinks=os.name != "nt")
        packages = Path(sysconfig.get_path("purelib", "venv", {"base": self._path}))
        shutil.rmtree(packages)
        packages.mkdir()
        for name, target in _installed_except(self._own).items():
            (packages / name).symlink_to(target, target.is_dir())
        (packages / "orthosift-commit.pth").write_text(_PATH_FILE, encoding="utf-8")
        self._is_setup: bool = True

    def install_project(self, conf: Any, repo: Any, commit_hash: str) -> None:
        if commit_hash == self._commit:
            return
        self._commit = None
        self.checkout_project(repo, commit_hash)
        folders = member_folders(Path(self._build_root), self._patterns)
        if not folders:
            raise UserError(f"Commit {commit_hash[:8]} has no pyproject.toml in {self._patterns}. Commit the package.")
        self._folders = [built(folder, Path(self._path, "builds")) for folder in folders]
        self._commit = commit_hash

    def variables(self) -> dict[str, str]:
        """Return the environment variables with which the Python of this environment runs the installed commit."""
        path = os.pathsep.join(map(str, self._folders))
        return {**_ONE_THREAD, **self.env_vars, "PYTHONPATH": "", _PATH_VARIABLE: path}

    def run(self, args: list[str], **kwargs: Any) -> Any:
        variables = {**kwargs.pop("env", os.environ), **self.variables()}
        return self.run_executable("python", args, env=variables, **kwargs)


def _installed_except(names: Iterable[str]) -> dict[str, Path]:
    """Return the entries of this Python's site-packages by name, without those of some distributions."""
    sites = {*site.getsitepackages(), site.getusersitepackages()}
    folders = [folder for folder in reversed(sys.path) if folder in sites and os.path.isdir(folder)]
    hidden = {"__pycache__"}
    for name in names:
        for distribution in distributions(name=name, path=folders):
            hidden.update(file.parts[0] for file in distribution.files or ())
    entries = {entry.name: entry for folder in folders for entry in Path(folder).iterdir() if entry.name not in hidden}
    # Every commit gets the same workloads.
    here = Path(__file__).parent
    return entries | {here.name: here}
