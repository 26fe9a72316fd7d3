"""Timing calls against each other on a machine that is doing other things too."""

import time
from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Floats

BURST_S = 0.0005  # well under the scheduler's time slice, so most bursts are not interrupted
WARM_UP_BURSTS = 4

Job = Callable[[], object]
Clock = Callable[[], float]


def time_rounds(jobs: Sequence[Job], rounds: int, clock: Clock = time.perf_counter, burst_s: float = BURST_S) -> Floats:
    """Microseconds a call, shaped (rounds, jobs). The jobs take turns, so a busy spell slows them alike."""
    repeats = [_calls_in(burst_s, job, clock) for job in jobs]
    times_us = np.empty((rounds, len(jobs)))
    for row in times_us:
        for index, job in enumerate(jobs):
            _seconds(job, (repeats[index] + 1) // 2, clock)  # the job before has pushed this one out of the caches
            row[index] = _seconds(job, repeats[index], clock) * 1e6
    return times_us


def median_times_us(
    jobs: Sequence[Job], rounds: int, clock: Clock = time.perf_counter, burst_s: float = BURST_S
) -> list[float]:
    return [float(median) for median in np.median(time_rounds(jobs, rounds, clock, burst_s), axis=0)]


def _calls_in(burst_s: float, job: Job, clock: Clock) -> int:
    repeats = 1
    for _ in range(WARM_UP_BURSTS):  # the first calls are far slower than the rest
        repeats = max(repeats, round(burst_s / _seconds(job, repeats, clock)))
    return repeats


def _seconds(job: Job, repeats: int, clock: Clock) -> float:
    start = clock()
    for _ in range(repeats):
        job()
    return max(clock() - start, 1e-7) / repeats
