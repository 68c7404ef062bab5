"""A built commit, whose workloads are measured in a process of its own."""

import json
import os
import subprocess
from contextlib import suppress
from typing import Any

from ._environment import BorrowedEnvironment
from ._project import Project
from ._skips import LOG_VARIABLE


class NotMeasured(Exception):
    """A workload was skipped at a commit, or failed there."""

    def __init__(self, commit: "Commit", outcome: str, cause: str) -> None:
        super().__init__(f"{outcome} at {commit.hash[:8]}: {cause}")
        self.commit, self.skipped = commit, outcome == "skipped"


class Commit:
    """Builds the commit of this name. Its process starts with the first request, and lives until `stop`."""

    def __init__(self, project: Project, environment: BorrowedEnvironment, name: str) -> None:
        self.hash = project.commit(name)
        environment.install_project(project.conf, project.repo, self.hash)
        self._variables = os.environ | environment.variables() | {LOG_VARIABLE: os.devnull}
        self._timeout = project.conf.default_benchmark_timeout
        # -P keeps the working tree off the path.
        worker = [environment.find_executable("python"), "-P", "-m", f"{__package__}._worker"]
        self._command = [*worker, os.path.abspath(project.conf.benchmark_dir), str(self._timeout)]
        self._process: subprocess.Popen[str] | None = None

    def ask(self, action: str, *arguments: object) -> Any:
        """Call a method of the worker's suite, and return its result."""
        if self._process is None:
            pipe = subprocess.PIPE
            self._process = subprocess.Popen(self._command, stdin=pipe, stdout=pipe, env=self._variables, text=True)
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        with suppress(BrokenPipeError):
            print(json.dumps([action, *arguments]), file=self._process.stdin, flush=True)
        line = self._process.stdout.readline()
        if not line:
            self.stop()
            raise NotMeasured(self, "failed", f"Its process crashed, or took more than {self._timeout:g} seconds.")
        outcome, answer = json.loads(line)
        if outcome != "done":
            raise NotMeasured(self, outcome, answer)
        return answer

    def stop(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.communicate()
            self._process = None
