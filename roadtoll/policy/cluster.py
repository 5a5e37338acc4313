"""Workers on a Dask cluster."""

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from roadtoll.errors import InputError, SolverError
from roadtoll.flow.arrays import FlowModel
from roadtoll.policy.workers import Task, forget, work

try:
    import distributed
except ImportError as error:
    raise InputError(
        "A scheduler needs dask.distributed. Install the extra: pip install '.[dask]'."
    ) from error

_PATIENCE = 30  # seconds to wait for a first worker


class _Network(distributed.WorkerPlugin):
    """The scheduler hands a plugin to each worker once, also to one that joins later."""

    def __init__(self, token: str, model: FlowModel) -> None:
        self.token, self.model = token, model

    def teardown(self, worker: Any) -> None:
        forget(self.token)


def _work(task: Task) -> list[Any] | None:
    plugin: Any = distributed.get_worker().plugins.get(task.token)
    return work(task, plugin and plugin.model)


@contextmanager
def joined(
    place: Any, token: str, model: FlowModel
) -> Iterator[tuple[Callable[[Task], Any], int, tuple[type[BaseException], ...]]]:
    """Send the model to a client's or an address's workers.

    Yields a way to submit tasks, the number of threads, and the errors that mean a failed cluster.
    """
    failures = (distributed.KilledWorker, CancelledError, OSError)
    with ExitStack() as stack:
        client = place
        try:
            if not isinstance(place, distributed.Client):
                client = stack.enter_context(distributed.Client(place, set_as_default=False))
            client.wait_for_workers(1, timeout=_PATIENCE)
            client.register_plugin(_Network(token, model), name=token)
        except (OSError, ValueError, TypeError, ImportError) as error:
            raise SolverError(
                f"Cannot use the Dask scheduler {place!r}: {error}. Check its address, and that "
                "it has workers with this version of roadtoll."
            ) from error
        try:
            threads = sum(client.nthreads().values())
            yield lambda task: client.submit(_work, task, pure=False), threads, failures
        finally:
            if client.status == "running":
                with suppress(*failures):
                    client.unregister_worker_plugin(token)
