"""The one Monte Carlo driver and the one p-value rule."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Protocol, cast, runtime_checkable

import numpy as np

from hotscan.execution.runner import Runner
from hotscan.inference.checkpoint import Batch, Checkpoint
from hotscan.inference.pacing import Pace
from hotscan.settings.common import TrialSettings

TIE = 1e-9  # scores that differ by less than this share are equal, but for rounding


class Simulator(Protocol):
    """Draws null data sets and searches them exactly as the real one was searched."""

    @property
    def lanes(self) -> int:
        """How many trials are best run together."""

    def scores(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        """The highest score of the data set that each stream draws."""

    def tie_breaks(self, streams: Sequence[np.random.Generator]) -> np.ndarray:
        """A second statistic of the same data sets: the mean LLR over all windows."""


@runtime_checkable
class Divisible(Protocol):
    """A simulator whose windows come in parts that can be searched apart. A trial scores the highest of them."""

    @property
    def parts(self) -> int: ...

    def part(self, number: int) -> Simulator: ...


class Observed(Protocol):
    """The same two statistics of the real data."""

    @property
    def score(self) -> float: ...

    @property
    def tie_break(self) -> float: ...


class _Seed(np.random.bit_generator.ISeedSequence):
    """A trial's seed, hashed once. Cores, rounds and batches of scans ask for the same ones again and again."""

    def __init__(self, seed: int, trial: int) -> None:
        self.words = np.random.SeedSequence(seed, spawn_key=(trial,)).generate_state(3, np.uint64)

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> np.ndarray:
        return self.words


_seed = lru_cache(2**14)(_Seed)


def stream(seed: int, trial: int) -> np.random.Generator:
    """Each trial has its own random numbers, so it does not matter where or how often it runs."""
    return np.random.Generator(np.random.SFC64(cast(Any, _seed(seed, trial))))


def anew(streams: Sequence[np.random.Generator]) -> list[np.random.Generator]:
    """As they were before anything was drawn from them."""
    return [np.random.Generator(np.random.SFC64(cast(Any, rng.bit_generator.seed_seq))) for rng in streams]


def trial_scores(simulator: Any, seed: int, trials: np.ndarray, part: int | None, warm_up: int = 0) -> Batch:
    """The first `warm_up` trials are not timed."""
    own = simulator if part is None else simulator.part(part)
    streams = [stream(seed, trial) for trial in trials.tolist()]
    first = [own.scores(streams[:warm_up])] if warm_up else []
    began = time.perf_counter()
    scores = np.concatenate([*first, own.scores(streams[warm_up:])])
    return Batch(trials, part or 0, scores, (len(trials) - warm_up, time.perf_counter() - began))


def trial_tie_breaks(simulator: Simulator, seed: int, trials: np.ndarray) -> np.ndarray:
    return simulator.tie_breaks([stream(seed, trial) for trial in trials.tolist()])


def run_trials(runner: Runner, simulator: Any, seed: int, trials: np.ndarray) -> np.ndarray:
    """The scores of these trials, for an estimate rather than a test."""
    shared = runner.share(simulator)
    tasks = [(shared, seed, some, None) for some in Pace(runner, simulator.lanes).tasks(trials)]
    return np.concatenate([batch.scores for batch in runner.map(trial_scores, tasks)])


@dataclass(frozen=True)
class Null:
    """The highest score of each trial that was run, and how they compare with the data's."""

    scores: np.ndarray
    top_score: float
    rivals: int  # the trials that match or beat the data, after ties are broken
    stopped_early: bool

    def p_value(self, score: float) -> float:
        if score < self.top_score * (1 - TIE):
            return (1 + int((self.scores >= score * (1 - TIE)).sum())) / (1 + len(self.scores))
        if self.stopped_early:
            return self.rivals / len(self.scores)  # Besag and Clifford's sequential p-value
        return (1 + self.rivals) / (1 + len(self.scores))

    def lowest_significant(self, alpha: float) -> float:
        """No score below this has a p-value of at most `alpha`."""
        if self.stopped_early or self.p_value(self.top_score) > alpha:
            return math.inf
        ranked = np.sort(self.scores)[::-1]
        enough = _enough_rivals(alpha, len(ranked))
        return float(ranked[enough - 1]) * (1 - TIE) if enough <= len(ranked) else 0.0

    def p_gumbel(self, score: float) -> float:
        """The tail of the Gumbel distribution with the trials' mean and variance."""
        scale = max(float(self.scores.std(ddof=1)), 1e-12) * math.sqrt(6) / math.pi
        reduced = (score - float(self.scores.mean())) / scale + np.euler_gamma
        return max(-math.expm1(-math.exp(min(-reduced, 700))), 1e-300)


def _enough_rivals(alpha: float, trials: int) -> int:
    """With this many rivals, the p-value exceeds `alpha` whatever the other trials give."""
    return math.floor(alpha * (1 + trials) + 1e-9)


def simulate_null(runner: Runner, simulator: Simulator, observed: Observed, settings: TrialSettings) -> Null:
    """Run the trials in waves, stopping at the very trial that rules out any significant hotspot."""
    enough = _enough_rivals(settings.level, settings.trials) if settings.early_stop else 0
    shared = runner.share(simulator)
    seed = settings.seed
    lanes = simulator.lanes
    parts: list[int | None] = list(range(simulator.parts)) if isinstance(simulator, Divisible) else [None]
    width = lanes * -(-runner.workers // len(parts))  # trials that keep every worker busy
    scores = np.empty(0)
    rivals = np.empty(0, bool)
    tie = observed.score * TIE

    pace = Pace(runner, lanes)
    has_warned = False

    def finished(batch: Batch) -> None:
        record.add(batch)
        pace.note(*batch.timed)
        bar.update(record.progress - bar.n)

    with (
        Checkpoint(settings.checkpoint_folder, simulator, seed, (len(parts), settings.trials)) as record,
        runner.progress("Trials", settings.trials) as bar,
    ):
        while len(wave := _next_wave(rivals, settings.trials, width, enough)):
            if pilots := pace.pilots(record.missing(0, wave)):
                runner.map(trial_scores, [(shared, seed, some, parts[0], lanes) for some in pilots], finished)
            has_warned = has_warned or pace.warn_if_long(len(parts) * settings.trials - record.done)
            missing = [(part, pace.tasks(record.missing(part or 0, wave))) for part in parts]
            runner.map(trial_scores, [(shared, seed, some, part) for part, own in missing for some in own], finished)
            new = record.scores[:, wave].max(axis=0)
            rival = new >= observed.score - tie
            tied = rival & (new <= observed.score + tie)
            if settings.tie_break and tied.any():  # only these trials need the costlier second statistic
                tasks = [(shared, seed, some) for some in Pace(runner, lanes).tasks(wave[tied])]
                rival[tied] = np.concatenate(runner.map(trial_tie_breaks, tasks)) >= observed.tie_break * (1 - TIE)
            scores = np.append(scores, new)
            rivals = np.append(rivals, rival)
            if 0 < enough <= rivals[: settings.trials - 1].sum():
                return Null(scores[: np.flatnonzero(rivals)[enough - 1] + 1], observed.score, enough, True)
    return Null(scores, observed.score, int(rivals.sum()), False)


def _next_wave(rivals: np.ndarray, trials: int, width: int, enough: int) -> np.ndarray:
    """Trial numbers after those that have run. Waves grow, and workers wait between them only if the test may stop."""
    done = len(rivals)
    if not 0 < enough <= trials or (rivals.sum() + 1) * trials < done * enough / 2:
        return np.arange(done, trials)
    end = 3 * done or width * math.ceil(max(3 * enough, 24) / width)
    return np.arange(done, min(end, trials))
