"""A Dask cluster that fails, or that has another roadtoll. Its workers live in this process."""

import asyncio
import logging
import shutil
import signal
import threading
import time
from pathlib import Path

import pytest

import roadtoll as rt
from roadtoll.evaluation.parallel import tasks, version
from tests.roads import grid

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore::roadtoll.RoadtollWarning", "ignore:Port 8787")
RUN = {"evaluations": 300, "follower": "compiled", "refine": False}


@pytest.fixture
def cluster(monkeypatch):
    monkeypatch.setattr("roadtoll.evaluation.parallel.cluster._SECONDS_BETWEEN_CHECKS", 0.05)
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, processes=False, **local) as cluster:
        yield cluster


def run_losing_all_workers(cluster, afterwards=lambda: None, after=60, **options):
    lost = []

    def lose_them(progress):
        if progress.evaluations >= after and not lost:
            lost.append(True)
            cluster.scale(0)
            while cluster.scheduler.workers:
                time.sleep(0.01)
            afterwards()

    address = cluster.scheduler_address
    return rt.optimize(grid(), scheduler=address, progress=lose_them, **RUN | options)


def test_the_wait_for_a_new_worker_ends_with_the_front_so_far(cluster, monkeypatch):
    monkeypatch.setattr("roadtoll.evaluation.parallel.cluster._NEW_WORKER_SECONDS", 0.2)
    with (
        pytest.warns(rt.RoadtollWarning, match="has no workers"),
        pytest.raises(rt.SolverError, match="none left") as failure,
    ):
        run_losing_all_workers(cluster)
    result = failure.value.front_so_far
    again = rt.evaluate(grid(), result.tolls.iloc[-1].to_dict())
    assert 0 < result.front["revenue"].iloc[-1] == pytest.approx(again.revenue)


def test_the_wait_for_a_new_worker_ends_at_the_time_limit(cluster):
    rt.optimize(grid(), **RUN)  # Compiling would take all of the limit.
    started = time.monotonic()
    with pytest.raises(rt.SolverError, match="none left"):
        run_losing_all_workers(cluster, after=0, time_limit=3)
    assert time.monotonic() - started < 30


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an alarm signal")
def test_ctrl_c_ends_the_wait_for_a_new_worker(cluster):
    def interrupt(*_):
        raise KeyboardInterrupt

    def interrupt_soon():
        signal.setitimer(signal.ITIMER_REAL, 1)

    usual = signal.signal(signal.SIGALRM, interrupt)
    try:
        result = run_losing_all_workers(cluster, interrupt_soon)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, usual)
    assert result.stats.stopped == "interrupted"
    assert result.front["revenue"].max() > 0


def test_a_worker_that_joins_in_time_finishes_the_run(cluster):
    result = run_losing_all_workers(cluster, threading.Timer(1, cluster.scale, [1]).start)
    assert result.front.equals(rt.optimize(grid(), **RUN).front)


def test_a_slow_transfer_of_an_answer_is_waited_for(cluster, monkeypatch):
    """Dask shares one transfer among all who wait, so cancelling it would break later waits."""
    transfer, delays = distributed.Client._gather_remote, [0.3]

    async def late(*arguments):
        await asyncio.sleep(delays.pop() if delays else 0)
        return await transfer(*arguments)

    monkeypatch.setattr(distributed.Client, "_gather_remote", late)
    result = rt.optimize(grid(), scheduler=cluster.scheduler_address, **RUN)
    assert not delays
    assert result.front.equals(rt.optimize(grid(), **RUN).front)


def test_a_lost_scheduler_ends_the_run_with_a_front_and_no_traceback(cluster, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("distributed.client"), "handlers", [caplog.handler])
    scheduler = cluster.scheduler

    def cut_off():
        monkeypatch.setattr("distributed.client.connect", lambda *_, **__: asyncio.sleep(60))
        for connection in list(scheduler.client_comms.values()):
            connection.abort()

    def lose_it(progress):
        if progress.evaluations > 60:
            cluster.loop.add_callback(cut_off)

    with pytest.raises(rt.SolverError, match="workers failed") as failure:
        rt.optimize(grid(), scheduler=scheduler.address, progress=lose_it, **RUN)
    assert failure.value.front_so_far.front["revenue"].max() > 0
    assert "CancelledError" not in caplog.text


def test_a_worker_with_another_version_is_refused_before_any_work(cluster, monkeypatch):
    monkeypatch.setattr("roadtoll.evaluation.parallel.cluster.exact_version", lambda: "99.0")
    with pytest.raises(rt.SolverError, match=r"worker at tcp.* this machine has 99\.0"):
        rt.optimize(grid(), scheduler=cluster.scheduler_address, **RUN)
    assert cluster.scheduler.n_tasks == 0


def test_a_later_worker_with_another_version_is_refused_too(cluster, monkeypatch):
    ours = version.exact_version()

    def by_thread():
        return ours if threading.current_thread() is threading.main_thread() else "99.0"

    def change_worker(_):
        monkeypatch.setattr(tasks, "exact_version", by_thread)

    with pytest.raises(rt.SolverError, match=r"A worker has roadtoll 99\.0"):
        rt.optimize(grid(), scheduler=cluster.scheduler_address, progress=change_worker, **RUN)


def test_copies_differ_by_their_source_and_not_by_place_or_line_endings(tmp_path):
    package = Path(rt.bilevel.__file__).parent
    copy = shutil.copytree(package, tmp_path / "copy", ignore=shutil.ignore_patterns("*.pyc"))
    file = copy / "fronts.py"
    file.write_bytes(b"\r\n".join(file.read_bytes().splitlines()))
    (copy / "fronts copy.py").touch()
    assert version.source_digest(copy) == version.source_digest(package)
    file.write_bytes(file.read_bytes().replace(b"<", b">", 1))
    assert version.source_digest(copy) != version.source_digest(package)
