"""Several devices, several hosts and a crash, each in real processes."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys

import pytest

from tests.batch import worker


@contextlib.contextmanager
def started(*arguments):
    environment = {k: v for k, v in os.environ.items() if not k.lower().endswith("_proxy")}
    with subprocess.Popen(
        [sys.executable, worker.__file__, *map(str, arguments)],
        env=environment | {"JAX_PLATFORMS": "cpu"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def outcome(process):
    output, _ = process.communicate(timeout=180)
    assert process.returncode == 0
    return json.loads(next(line for line in output.splitlines() if line.startswith("{")))


@pytest.fixture(scope="module")
def unbroken():
    return worker.plain(worker.run())


def test_results_do_not_depend_on_the_number_of_devices(tmp_path, unbroken):
    with started("three_devices", tmp_path) as process:
        seen = outcome(process)
    assert seen["mesh sizes"] == [3, 2]
    assert seen["results"] == [unbroken] * 3
    assert seen["evaluated"] == list(range(12))


def test_a_batch_killed_while_saving_resumes_to_the_unbroken_result(tmp_path, unbroken):
    with started("stall_while_saving", tmp_path) as process:
        assert process.stdout.readline() == "stalled\n"
        process.send_signal(signal.SIGKILL)
        assert process.wait() == -signal.SIGKILL
    reports = []
    resumed = worker.run(checkpoint=tmp_path, progress=lambda done, total: reports.append(done))
    assert reports[0] == 6
    assert worker.plain(resumed) == unbroken


def test_two_hosts_share_the_work_the_checkpoint_and_its_failures(tmp_path, unbroken):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with (
        started("two_hosts", tmp_path, port, 0) as one,
        started("two_hosts", tmp_path, port, 1) as other,
    ):
        first, second = outcome(one), outcome(other)
    for host in (first, second):
        assert host["resumed"] == unbroken
        assert host["full disk"].startswith("OSError") and "No space left" in host["full disk"]
        assert "key was [0, 7], is now [0, 8]" in host["other key"]
        assert "Process 1 was given another batch" in host["hosts differ"]
        assert len(host["evaluated"]) == 6
    assert sorted(first["evaluated"] + second["evaluated"]) == list(range(12))
    assert (first["reports"][0], second["reports"]) == (4, [])
    assert not (tmp_path / "1").exists()
