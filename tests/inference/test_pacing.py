"""Trials are cut into tasks by their work."""

import math
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hotscan.execution.cluster import ClusterRunner
from hotscan.inference.pacing import Pace


def cluster(workers):
    return SimpleNamespace(workers=workers, overhead=ClusterRunner.overhead, longest_task=ClusterRunner.longest_task)


@given(st.integers(0, 5000), st.integers(1, 600), st.integers(1, 2000), st.sampled_from([1e-6, 1e-3, 5.0, math.inf]))
def test_every_trial_is_in_one_task_of_whole_batches(trials, lanes, workers, seconds):
    tasks = Pace(cluster(workers), lanes, seconds).tasks(np.arange(trials))
    assert [trial for task in tasks for trial in task] == list(range(trials))
    assert all(map(len, tasks)) and not any(len(task) % lanes for task in tasks[:-1])


def test_more_workers_never_make_a_job_slower():
    def seconds(workers, trials, each):
        tasks = Pace(cluster(workers), 1, each).tasks(np.arange(trials))
        return len(tasks) * ClusterRunner.overhead + math.ceil(len(tasks) / workers) * max(map(len, tasks)) * each

    for job in [(999, 4e-4), (60_000, 9e-4), (120_000, 0.03)]:
        times = [seconds(workers, *job) for workers in (1, 2, 16, 128, 1024)]
        assert all(later <= 1.001 * earlier for earlier, later in pairwise(times))
    assert times[0] / times[3] > 100


def test_a_long_job_says_so_and_how_to_shorten_it(caplog):
    assert not Pace(cluster(2), 1).warn_if_long(10**7) and not Pace(cluster(2), 1, 1.0).warn_if_long(999)
    assert Pace(cluster(2), 1, 3.0).warn_if_long(999)
    assert "about 25 minutes" in caplog.text and "--trials" in caplog.text
