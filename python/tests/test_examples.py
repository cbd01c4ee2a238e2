import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose

import ocpsolve

PYTHON = Path(__file__).parents[1]


def test_dask_gets_the_results_of_a_local_run():
    """The scheduler listens on the loopback address, and each of its two workers is a process."""
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        assert cluster.scheduler_address.startswith("tcp://127.0.0.1:")
        script = PYTHON / "examples" / "dask_cases.py"
        subprocess.run([sys.executable, script, cluster.scheduler_address, "putts.csv"], check=True, timeout=300)
        tasks = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(tasks) == 2
    assert min(tasks.values()) > 0
    remote = pd.read_csv("putts.csv", float_precision="round_trip")
    local = ocpsolve.load("golf-bowl").sweep(remote[["mu", "yhole"]])
    assert len(remote) == 400
    assert set(remote["status"]) == set(local["status"]) == {"optimal"}
    for column in ("objective", "tf"):
        assert_allclose(remote[column], local[column], rtol=2e-6)


def test_the_manual_runs():
    for page in (PYTHON.parent / "docs" / "python.md", PYTHON / "README.md"):
        blocks = re.findall(r"(?ms)^```python\n(.*?)^```", page.read_text())
        assert blocks
        subprocess.run([sys.executable, "-W", "error", "-c", "\n".join(blocks)], check=True, timeout=120)
