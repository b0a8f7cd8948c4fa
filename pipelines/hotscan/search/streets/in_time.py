"""Streets in time: the zone engine scores corridors in every run, and the best are refined among all bands."""

import numpy as np
import shapely

from hotscan.execution.runner import Runner
from hotscan.messages.errors import InputError
from hotscan.models.study import Candidate, Study
from hotscan.models.timeline import accumulated
from hotscan.search.echoes import is_echo
from hotscan.search.selection import select
from hotscan.search.streets.bands import WHOLE, Band, band_of
from hotscan.search.streets.corridors import Corridors
from hotscan.search.streets.graph import Graph
from hotscan.search.streets.load import Load
from hotscan.search.zones.search import ZoneSearch
from hotscan_kernels.statistics.counts import run_llrs
from hotscan_kernels.statistics.rules import Rules
from hotscan_kernels.streets.bands import best_bands
from hotscan_kernels.streets.paths import surroundings
from hotscan_kernels.zones.engine import TINY

TURNS = 4  # how often band and run take turns
MOST_TIED = 64  # bands with the same events, of which the shortest is sought


def pieces_of(study: Study) -> np.ndarray:
    """In a study of streets, each site is a piece, and has its number as its x."""
    return study.sites.x.astype(np.int64)


def zone_of(study: Study, band: Band) -> Candidate:
    """A band as its study knows it."""
    members = np.flatnonzero(np.isin(pieces_of(study), band.members))
    return Candidate(0, 0, 0, 0, members, band.cases, band.baseline, band.llr, band.score, None, band.first, band.last)


def load_during(study: Study, pieces: int, first: int, last: int) -> Load:
    """A run of periods as a scan in space, whose bands score and are limited as in the whole."""
    during = study.in_run(first, last)
    scale = WHOLE / during.rules.totals.baseline
    weights, cases = (np.bincount(pieces_of(study), row, pieces) for row in (during.sites.people, during.sites.cases))
    rules = Rules(during.rules.totals._replace(baseline=float(WHOLE)), 1.0, during.rules.most * scale + pieces)
    return Load(rules, np.rint(weights * scale).astype(np.int64), cases.astype(np.int64))


class CorridorSearch:
    def __init__(self, runner: Runner, study: Study, graph: Graph, step: float) -> None:
        self.runner = runner
        self.study = study
        self.graph = graph
        self.step = step
        self.family = Corridors.of(runner, graph, step, pieces_of(study), study.sites.people, study.durations.ends)
        if not self.family.centres:
            raise InputError("No band holds an event. Lower --min-buffer.")
        self.zones = ZoneSearch(runner, study, [self.family])
        self.simulator = self.zones.simulator
        self.score = self.zones.score

    @property
    def tie_break(self) -> float:
        return self.zones.tie_break

    def candidates(self, lowest_score: float, limit: int) -> list[Band]:
        if self.score < lowest_score:
            return []
        return select(self.runner, RefiningBands(self, lowest_score), lowest_score, limit)


class RefiningBands:
    """The corridors that may be listed. Two bands overlap if they share a piece and a period."""

    def __init__(self, search: CorridorSearch, lowest_score: float) -> None:
        self.search = search
        self.lowest_score = lowest_score
        self.zones = search.zones.pool(lowest_score)

    def reaches(self, score: float) -> bool:
        return self.zones.reaches(score)

    def claim(self, found: list[Band]) -> Band | None:
        study = self.search.study
        centre, leader = self.zones.leader()
        band = self._refined(self._nodes_beside(centre, leader.radius), leader.first, leader.last, found)
        score = self.zones.drop(zone_of(study, band)) if band else 0.0
        self.zones.drop(leader)
        if not (band and score):
            return None
        band = band._replace(score=score)
        others = [zone_of(study, one) for one in found]
        return None if is_echo(study, zone_of(study, band), others, self.lowest_score) else band

    def _nodes_beside(self, centre: int, steps: float) -> np.ndarray:
        search = self.search
        graph = search.graph
        source, end = search.family.paths[centre].tolist()
        path = graph.path(source, surroundings(graph.streets, len(graph.pieces), source, end)[0])
        near = path.buffer(search.family.spacing + (steps + 1) * search.step, 2)
        return np.flatnonzero(shapely.intersects_xy(near, *graph.nodes.T))

    def _refined(self, sources: np.ndarray, first: int, last: int, found: list[Band]) -> Band | None:
        """The best band for the run, then the best run for that band, until neither changes."""
        best = None
        for _ in range(TURNS):
            band = self._best_band(sources, first, last, found)
            if band is None or band.llr <= (best.llr * (1 + 1e-6) if best else 0):
                break
            best = self._in_its_best_run(band, found)
            if (best.first, best.last) == (first, last):
                break
            first, last = best.first, best.last
        return best

    def _best_band(self, sources: np.ndarray, first: int, last: int, found: list[Band]) -> Band | None:
        """Streets without events weigh nothing, so many bands tie. The shortest wins."""
        graph = self.search.graph
        rules, weights, cases = load_during(self.search.study, len(graph.pieces), first, last)
        for other in found:
            if other.first <= last and other.last >= first:
                weights[other.members] = 2 * WHOLE
        best = best_bands(rules, graph.streets, weights, cases, sources)
        tied = np.flatnonzero(best[:, 0] >= max(best[:, 0].max(), TINY))[:MOST_TIED]
        bands = [band_of(graph, int(sources[row]), best[row]) for row in tied]
        return min(bands, key=lambda band: graph.lengths[band.members].sum(), default=None)

    def _in_its_best_run(self, band: Band, found: list[Band]) -> Band:
        study = self.search.study
        assert study.time
        runs = study.durations.runs()
        for other in found:
            if np.isin(band.members, other.members).any():
                runs = runs[(runs[:, 0] > other.last) | (runs[:, 1] < other.first)]
        history = accumulated(*study.time.history(zone_of(study, band).members, len(study.sites.x)))
        values = run_llrs(study.rules.totals, study.time.margins, runs, history)
        first, last = runs[values.argmax()].tolist()
        cases, baseline = history[:, last + 1] - history[:, first]
        return band._replace(cases=cases, baseline=baseline, llr=values.max(), first=first, last=last)
