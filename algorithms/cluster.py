"""Running the heavy loops on a Dask cluster."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from .errors import InputError
from .parallel import use_executor
from .progress import UNWATCHED, Progress

_PATIENCE = 4  # s


@contextmanager
def use_cluster(address: str, progress: Progress = UNWATCHED) -> Iterator[None]:
    """Run the heavy loops inside the ``with`` block on the Dask scheduler at ``address``.

    Tasks and results travel as pickles, which can run code: the cluster must be a trusted one.
    """
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "A scheduler needs the Python package 'distributed': install it, or give no scheduler."
        ) from error
    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r}: start one there, or give no scheduler."
        ) from error
    with client:
        workers = sum(client.nthreads().values())
        if not workers:
            raise InputError(f"The Dask scheduler at {address!r} has no workers: start some.")
        progress.info(f"Running on {workers} threads of the Dask cluster at {address}.")
        with use_executor(client.get_executor(pure=False), workers):
            yield
