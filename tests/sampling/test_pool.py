import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from dataclasses import replace

import psutil
import pytest
import xarray as xr
from support import toy

import clyde
from clyde.errors import UserError
from clyde.fitting import plan
from clyde.sampling import pool

pytestmark = pytest.mark.usefixtures("project")


def requests(*sds):
    return [(toy.RUN.with_changes(f"sd_{sd}", sd=sd), toy.stock()) for sd in sds]


def assert_same_as_one_by_one(fits, asked, project, monkeypatch):
    draws = [fit.posterior for fit in fits]
    monkeypatch.setenv("CLYDE_CACHE", str(project / "serial"))
    for ours, fit in zip(draws, clyde.fit_many(asked, jobs=1), strict=True):
        xr.testing.assert_identical(ours, fit.posterior)


def test_a_failure_is_named_and_the_other_fits_are_kept(project, monkeypatch, capsys):
    with pytest.raises(UserError, match=r"sd_-1 failed twice(.|\n)*Finished fits are kept"):
        clyde.fit_many(requests(1, -1, 3, 4), jobs=2)
    assert [each.cached for each in plan(requests(1, -1, 3, 4))] == [True, False, True, True]
    assert "] toy done in" in capsys.readouterr().err
    asked = requests(1, 3, 4)
    assert_same_as_one_by_one(clyde.fit_many(asked), asked, project, monkeypatch)


def test_ctrl_c_keeps_finished_fits_and_a_rerun_resumes(monkeypatch, capsys):
    collect = pool._Queue._collect

    def interrupt_after_one(queue, future):
        collect(queue, future)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(pool._Queue, "_collect", interrupt_after_one)
        clyde.fit_many(requests(1, 3, 4), jobs=2)
    assert plan([(toy.RUN, toy.stock())])[0].cached
    capsys.readouterr()
    clyde.fit_many(requests(1, 3, 4), jobs=1)
    assert capsys.readouterr().err.count("CPU s") == 3


@pytest.mark.slow
def test_a_fit_whose_process_dies_is_tried_again(monkeypatch, capsys):
    executor, killed = pool._Queue._executor, []

    def kill_the_first_worker(queue):
        workers = executor(queue)
        if not killed:
            killed.append(workers.submit(os._exit, 1))
        return workers

    monkeypatch.setattr(pool._Queue, "_executor", kill_the_first_worker)
    fits = clyde.fit_many(requests(1, 3, 4), jobs=2)
    assert all(fit.convergence.converged for fit in fits)
    assert "lost its worker" in capsys.readouterr().err


@pytest.mark.slow
def test_a_dask_cluster_survives_the_loss_of_a_worker(project, monkeypatch):
    distributed = pytest.importorskip("distributed")
    # The workers see neither the project nor the cache.
    elsewhere = {"CLYDE_PROJECT": str(project / "none"), "CLYDE_CACHE": str(project / "none")}
    asked, lost = requests(*range(3, 9)), []
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0",
        env=elsewhere, silence_logs=50,
    ) as cluster:  # fmt: skip

        def kill_a_busy_worker():
            for _ in range(6000):
                for worker in list(cluster.scheduler.workers.values()):
                    if worker.processing:
                        os.kill(worker.pid, signal.SIGKILL)
                        return lost.append(worker.pid)
                time.sleep(0.005)

        killer = threading.Thread(target=kill_a_busy_worker)
        killer.start()
        fits = clyde.fit_many(asked, scheduler=cluster.scheduler_address)
        killer.join()
    assert lost and not (project / "none").exists()
    assert_same_as_one_by_one(fits, asked, project, monkeypatch)


def test_a_worker_at_another_version_is_refused(monkeypatch):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp://", host="127.0.0.1",
        dashboard_address="127.0.0.1:0", silence_logs=50,
    ) as cluster:  # fmt: skip
        monkeypatch.setenv("CLYDE_SCHEDULER", cluster.scheduler_address)
        monkeypatch.setattr(pool, "release", lambda: "clyde-cod 9.9")
        with pytest.raises(UserError, match=r"worker at .* has clyde-cod \d.* has clyde-cod 9.9"):
            clyde.fit(toy.RUN, toy.stock())
    late = replace(plan([(toy.RUN, toy.stock())])[0].job, release="clyde-cod 9.9")
    with pytest.raises(UserError, match="toy needs clyde-cod 9.9, but its worker has"):
        pool.sample(late)


def test_a_killed_command_leaves_no_workers():
    script = (
        "import time; from clyde.sampling import pool\n"
        "workers = pool._Queue({}, 1, None, None)._executor()\n"
        "workers.submit(int).result(); busy = workers.submit(time.sleep, 600)\n"
        "print(flush=True); busy.result()"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as command:
        command.stdout.readline()
        family = psutil.Process(command.pid).children(recursive=True)
        command.kill()
        # Each holds the pipe open for as long as it lives.
        reader = threading.Thread(target=command.stdout.read, daemon=True)
        reader.start()
        reader.join(60)
        left = reader.is_alive()
        for process in family if left else ():
            process.kill()
    assert family and not left


def test_clyde_jobs_limits_the_cores(monkeypatch):
    monkeypatch.setenv("CLYDE_JOBS", "1")
    monkeypatch.setattr(pool, "_Queue", None)
    assert len(clyde.fit_many(requests(1, 3, 4))) == 3
    monkeypatch.setenv("CLYDE_JOBS", "all")
    with pytest.raises(UserError, match="CLYDE_JOBS must be a whole number"):
        clyde.fit_many(requests(5))


def test_a_scheduler_that_does_not_answer_is_one_clear_error(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(pool, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as unused, pytest.raises(UserError, match="no Dask scheduler answered"):
        unused.bind(("127.0.0.1", 0))
        clyde.fit_many(requests(1), scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")


def test_holders_of_one_cache_do_not_take_more_cores_than_there_are():
    with ExitStack() as first, ExitStack() as second:
        assert pool._take_cores(first, total=3, wanted=2) == 2
        assert pool._take_cores(second, total=3, wanted=2) == 1
        assert pool._take_cores(second, total=3, wanted=1) == 0
        first.close()
        assert pool._take_cores(second, total=3, wanted=3) == 2
