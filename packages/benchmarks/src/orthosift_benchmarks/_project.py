"""A repository with an asv suite."""

import subprocess
from pathlib import Path
from typing import Any

from asv.config import Config
from asv.repo import NoSuchNameError, get_repo
from asv.util import ProcessError, UserError

_PLUGIN = ".orthosift_benchmarks.asv_plugin"


class Project:
    """The configuration in `file`, and its repository. As for asv, the working directory must be the file's folder."""

    def __init__(self, file: Path) -> None:
        self.file = file
        self.conf: Any = Config.load(str(file))
        if _PLUGIN not in self.conf.plugins or self.conf.environment_type != "orthosift":
            raise UserError(f'{file} must have "plugins": ["{_PLUGIN}"] and "environment_type": "orthosift".')
        root = Path(self.conf.repo).resolve()
        if not (root / ".git").exists():
            raise UserError(
                f"Only commits are measured, and {root} is not the root of a git repository. "
                f'Run git init there and commit, or set "repo" and "repo_subdir" in {file.name}.'
            )
        self.repo: Any = get_repo(self.conf)

    def has_uncommitted_changes(self) -> bool:
        """Say whether a tracked file differs from the last commit."""
        status = ["git", "status", "--porcelain", "--untracked-files=no"]
        return bool(subprocess.check_output(status, cwd=self.conf.repo))

    def commit(self, name: str) -> str:
        """Return the hash of the commit that git knows by this name."""
        try:
            return str(self.repo.get_hash_from_name(name))
        except (NoSuchNameError, ProcessError):
            raise UserError(f"The repository has no commit {name}. Commit your work, or name another.") from None

    def commits(self, selection: str) -> list[str]:
        """Return the hashes of a range of commits, the newest first."""
        self.commit("HEAD")
        try:
            hashes: list[str] = self.repo.get_hashes_from_range(selection)
        except ProcessError:
            hashes = []
        if not hashes:
            raise UserError(f"The range {selection!r} holds no commit. Give one such as v0.1..HEAD.")
        return hashes
