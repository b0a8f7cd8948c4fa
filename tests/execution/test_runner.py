"""Whole analyses side by side on one runner."""

import threading
from concurrent.futures import CancelledError

import pytest

from hotscan.execution.runner import Runner


@pytest.mark.parametrize("workers", [1, 2])
def test_each_analysis_gives_its_own_result_or_error(workers):
    runner = Runner(workers)

    def analysis(divisor):
        return sum(runner.map(lambda part: part // divisor, [(12,), (24,)]))

    with runner.side_by_side(analysis, [(1,), (0,), (3,)]) as (first, second, third):
        assert (third(), first()) == (12, 36)
        with pytest.raises(ZeroDivisionError):
            second()


def test_analyses_stop_when_their_caller_fails():
    runner = Runner(2)
    started = threading.Event()

    def endless():
        while True:
            runner.map(started.set, [()])

    with pytest.raises(KeyboardInterrupt), runner.side_by_side(endless, [(), ()]) as results:
        started.wait()
        raise KeyboardInterrupt
    with pytest.raises(CancelledError):
        results[0]()
    assert runner.map(abs, [(-1,)]) == [1]
