from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from geoidkit.algorithms import Cancelled, Progress, blas, use_executor
from geoidkit.algorithms.parallel import map_tasks


def test_results_come_in_order_with_progress(log):
    assert list(map_tasks(abs, range(0, -50, -1), log.part(0.5, 1))) == list(range(50))
    assert log.fractions == sorted(log.fractions)
    assert (log.fractions[0], log.fractions[-1]) == pytest.approx((0.5, 0.99))


def test_a_cancel_leaves_the_remaining_tasks_undone():
    done = []

    class Impatient(Progress):
        def is_cancelled(self):
            return len(done) > 3

    with pytest.raises(Cancelled):
        list(map_tasks(done.append, range(10_000), Impatient()))
    assert len(done) < 1000


def test_nested_loops_do_not_starve_a_chosen_executor():
    with ThreadPoolExecutor(1) as executor, use_executor(executor):
        sums = list(map_tasks(lambda n: sum(map_tasks(abs, range(n))), [3, 4, 5]))
    assert sums == [3, 6, 10]


def test_blas_has_one_thread_inside_tasks_and_its_own_count_afterwards():
    def counts(_=None):
        return {get_count() for get_count, _ in blas.controls()}

    assert np.linalg.det([[2.0]]) == 2  # numpy's is loaded
    with blas.one_blas_thread():  # puts back whatever this test sets
        for _, set_count in blas.controls():
            set_count(2)
        assert (list(map_tasks(counts, range(3))), counts()) == ([{1}] * 3, {2})
