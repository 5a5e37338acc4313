"""Workers on a Dask cluster."""

import asyncio
import logging
import math
import re
import socket
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from roadtoll.errors import InputError, RoadtollWarning, SolverError
from roadtoll.evaluation.parallel.tasks import Task, WorkersLostError, forget, work, wrong_version
from roadtoll.evaluation.parallel.version import exact_version
from roadtoll.flow.model import FlowModel

try:
    import distributed
except ImportError as error:
    raise InputError(
        "A scheduler needs dask.distributed. Install the extra: pip install '.[dask]'."
    ) from error

_CONNECT_SECONDS = 10.0  # a job script may have started the scheduler only just
_FIRST_WORKER_SECONDS = 30
_NEW_WORKER_SECONDS = 60.0  # This leaves time for a worker that died to be started again.
_SECONDS_BETWEEN_CHECKS = 1.0

# The errors that mean a failed cluster. Another roadtoll cannot import the names in a task.
FAILURES = (distributed.KilledWorker, CancelledError, OSError, ImportError)


class _Network(distributed.WorkerPlugin):
    """The scheduler hands a plugin to each worker once, also to one that joins later."""

    def __init__(self, token: str, model: FlowModel) -> None:
        self.token, self.model = token, model

    def teardown(self, worker: Any) -> None:
        forget(self.token)


def _work(task: Task) -> list[Any] | None:
    plugin: Any = distributed.get_worker().plugins.get(task.token)
    return work(task, plugin and plugin.model)


def _fetching(future: Any) -> Future[Any]:
    """A Dask future as a standard one, which can be waited for a little at a time.

    Dask's own timeout would cancel the transfer of the answer, which later waits share.
    """

    async def fetch() -> Any:
        return await future

    return asyncio.run_coroutine_threadsafe(fetch(), future.client.loop.asyncio_loop)


def _check_address(address: str) -> None:
    """Dask takes over a minute to give up on a wrong address, and then logs a traceback."""
    if str(address).startswith("inproc://"):
        return
    parts = re.fullmatch(r"(?:(\w+)://)?\[?([\w.:-]+)\]?:(\d{1,5})/?", str(address))
    if not parts or int(parts[3]) > 65535:
        raise InputError(
            f"The scheduler is {address!r}. Give the address that `dask scheduler` prints, "
            "as in tcp://HOST:8786."
        )
    deadline = time.monotonic() + _CONNECT_SECONDS
    while parts[1] in (None, "tcp", "tls"):
        try:
            socket.create_connection((parts[2], int(parts[3])), _CONNECT_SECONDS).close()
            return
        except (OSError, UnicodeError) as error:
            if time.monotonic() > deadline:
                raise InputError(
                    f"At {address}, no Dask scheduler answers ({error}). "
                    "Check the address, and that `dask scheduler` runs there."
                ) from None
            time.sleep(0.25)


class Cluster:
    """A connection to workers that have this very roadtoll."""

    def __init__(self, client: Any) -> None:
        self._client = client
        client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
        self._check_versions()
        self.threads = sum(client.nthreads().values())

    @contextmanager
    def sharing(self, token: str, model: FlowModel) -> Iterator[Callable[[Task], Any]]:
        """Send the model to the workers, and yield a way to submit tasks."""
        client = self._client

        def submit(task: Task) -> Any:
            self._check_connection()
            return client.submit(_work, task, pure=False)

        with _explained(client.scheduler.address):
            client.register_plugin(_Network(token, model), name=token)
        try:
            yield submit
        finally:
            if client.status == "running":
                with suppress(*FAILURES):
                    client.unregister_worker_plugin(token)

    def result(self, future: Any, deadline: float) -> Any:
        """Wait for a task's answer, but not for ever if the cluster has no workers left.

        Dask itself would wait for new ones. `deadline` is a `time.monotonic()`.
        """
        answer, give_up = future if isinstance(future, Future) else _fetching(future), None
        while not wait([answer], _SECONDS_BETWEEN_CHECKS).done:
            self._check_connection()
            now = time.monotonic()
            if self._client.nthreads():
                give_up = None
            elif give_up is None:
                give_up = min(now + _NEW_WORKER_SECONDS, deadline)
                if give_up > now:
                    warnings.warn(
                        "The Dask cluster has no workers. The run waits up to "
                        f"{math.ceil(give_up - now)} s for one to join.",
                        RoadtollWarning,
                        stacklevel=2,
                    )
            if give_up is not None and now >= give_up:
                raise WorkersLostError(
                    "The workers failed: the Dask cluster has none left. Look in their logs for "
                    "the cause, such as too little memory, and start them again."
                )
        try:
            return answer.result()
        except CancelledError:
            self._check_connection()
            raise

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise ConnectionError("the connection to the Dask scheduler is lost")

    def _check_versions(self) -> None:
        """Refuse at the start. A worker that joins later is checked by each task."""

        # A nested function is sent as code, so it also runs where roadtoll is older or missing.
        def version() -> str | None:
            try:
                from roadtoll.evaluation.parallel.version import exact_version
            except ImportError:
                return None
            return exact_version()

        for address, theirs in self._client.run(version, on_error="ignore").items():
            if theirs != exact_version():
                worker = f"The Dask worker at {address}"
                raise SolverError(wrong_version(worker, theirs, exact_version()))


@contextmanager
def joined(place: Any) -> Iterator[Cluster]:
    """Connect to the cluster of a client, or of a scheduler's address."""
    is_client = isinstance(place, distributed.Client)
    if not is_client:
        _check_address(place)
    with ExitStack() as stack:
        with _explained(place):
            client = place
            if not is_client:
                stack.enter_context(_quiet_closing())
                client = stack.enter_context(distributed.Client(place, set_as_default=False))
            cluster = Cluster(client)
        yield cluster


@contextmanager
def _quiet_closing() -> Iterator[None]:
    """Drop the traceback that a client logs if it is closed while it tries to reconnect."""

    def is_news(record: logging.LogRecord) -> bool:
        return not (record.exc_info and record.exc_info[0] is asyncio.CancelledError)

    logger = logging.getLogger("distributed.client")
    logger.addFilter(is_news)
    try:
        yield
    finally:
        logger.removeFilter(is_news)


@contextmanager
def _explained(place: Any) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, TypeError, ImportError) as error:
        raise SolverError(
            f"Cannot use the Dask scheduler {place!r}: {error}. Check its address, that it has "
            "workers, and that it and they have this version of roadtoll."
        ) from error
