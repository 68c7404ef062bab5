"""Installing a plugin as a stranger's would be, but into a temporary folder."""

import os
import subprocess
import sys

import pytest
from hatchling.builders.wheel import WheelBuilder
from uv import find_uv_bin


@pytest.fixture
def python_with(tmp_path):
    """Return a function that builds and installs a project's wheel, and returns a function that runs Python with it."""

    def install(project):
        (wheel,) = WheelBuilder(str(project)).build(directory=str(tmp_path), versions=["standard"])
        site = tmp_path / "site"
        options = ["--offline", "--no-deps", "--no-cache", "--python", sys.executable, "--target", site]
        subprocess.run([find_uv_bin(), "pip", "install", *options, wheel], check=True, cwd=tmp_path)
        paths = filter(None, [str(site), os.environ.get("PYTHONPATH")])
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(paths)}

        def python(*arguments, cwd=tmp_path):
            run = subprocess.run([sys.executable, *arguments], env=environment, cwd=cwd, capture_output=True, text=True)
            assert run.returncode == 0, run.stdout + run.stderr
            return run.stdout

        return python

    return install
