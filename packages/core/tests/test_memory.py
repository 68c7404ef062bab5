import tracemalloc
from types import SimpleNamespace

import pytest

import orthosift as osf
from orthosift._memory import default_memory

JOB = "sys/fs/cgroup/slurm/job_7"
OLD_JOB = "sys/fs/cgroup/memory/slurm/job_7"


@pytest.mark.parametrize(
    ("files", "free"),
    [
        ({}, 1024000),
        ({"sys/fs/cgroup/memory.max": "9000"}, 9000),
        (
            {
                "proc/self/cgroup": "0::/slurm/job_7/step_0\n",
                f"{JOB}/step_0/memory.max": "max\n",
                f"{JOB}/memory.max": "5000\n",
                f"{JOB}/memory.stat": "anon 1000\nfile 3500\n",
            },
            4000,
        ),
        (
            {
                "proc/self/cgroup": "5:cpu,cpuacct:/other\n4:memory:/slurm/job_7\n",
                f"{OLD_JOB}/memory.limit_in_bytes": "7000\n",
                f"{OLD_JOB}/memory.stat": "rss 1\ntotal_rss 500\n",
            },
            6500,
        ),
    ],
    ids=["no limit", "a container", "a job", "a job under cgroups 1"],
)
def test_the_tightest_cgroup_counts(tmp_path, monkeypatch, files, free):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=1024000))
    monkeypatch.setattr("orthosift._memory._ROOT", tmp_path)
    assert default_memory() == 0.75 * free


def test_a_small_run_holds_little_memory():
    def run():
        osf.detect(lambda x: x[:, 0] * x[:, 1], osf.basis("chebyshev", 3), osf.FullGrid(3), 5, rng=0)

    run()
    tracemalloc.start()
    try:
        run()
        assert tracemalloc.get_traced_memory()[1] < 2**20
    finally:
        tracemalloc.stop()
