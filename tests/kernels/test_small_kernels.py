"""Each small kernel against its naive twin."""

import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import naive
from hotscan.geometry.region import Edges, Region
from hotscan.geometry.sites import merge_sites
from hotscan.inference.montecarlo import stream
from hotscan.models.draws.multinomial import Multinomial
from hotscan.models.draws.shuffle import BySlab, Margins, RecentShuffle
from hotscan_kernels.geometry.grid import Grid, cells_of, cover
from hotscan_kernels.geometry.outline import mass_inside
from hotscan_kernels.geometry.sites import Sites
from hotscan_kernels.lattice.boxes import ranked_bound, subset_bound
from hotscan_kernels.sampling.bits import next_bits, state_of
from hotscan_kernels.sampling.counts import alias_table
from hotscan_kernels.statistics.counts import NEVER, Totals, cases_needed, llr, may_exceed, most_below, surely_below
from hotscan_kernels.statistics.rules import Rules

seeds = st.integers(0, 2**32)


def test_the_papers_worked_llr():
    assert llr(Totals(800.0, 2500.0), 199.0, 186.62) == pytest.approx(114.26, abs=0.005)


@given(st.integers(1, 60), st.integers(1, 60), st.data())
def test_llr(all_cases, all_controls, data):
    cases, controls = data.draw(st.integers(1, all_cases)), data.draw(st.integers(0, all_controls))
    people, everyone = float(cases + controls), float(all_cases + all_controls)
    poisson = naive.poisson_llr(cases, all_cases * people / everyone, all_cases)
    assert llr(Totals(float(all_cases), everyone), float(cases), people) == pytest.approx(poisson, abs=1e-10)
    bernoulli = naive.bernoulli_llr(cases, people, all_cases, everyone)
    assert llr(Totals(float(all_cases), everyone, True), float(cases), people) == pytest.approx(bernoulli, abs=1e-10)


@given(seeds, st.floats(0.5, 12), st.booleans())
def test_cases_needed(seed, level, bernoulli):
    rng = np.random.default_rng(seed)
    total, baselines = int(rng.integers(2, 400)), rng.integers(0, 400, 25).astype(float)
    totals = Totals(float(total), 1000.0, bernoulli)
    for baseline, answer in zip(baselines, cases_needed(totals, baselines, level), strict=True):
        if bernoulli:
            llrs = [naive.bernoulli_llr(c, baseline, total, 1000) for c in range(int(min(total, baseline)) + 1)]
        else:
            llrs = [naive.poisson_llr(c, total * baseline / 1000, total) for c in range(total + 1) if baseline]
        exact = next((c for c, value in enumerate(llrs) if value >= level), len(llrs))
        assert exact - 2 <= answer <= exact == most_below(totals, baseline, level) + 1 if baseline else answer == NEVER
        assert all(may_exceed(totals, float(c), baseline, level) for c in range(exact, len(llrs)))


@given(st.integers(1, 80), st.integers(1, 80), st.booleans(), st.data())
def test_the_quadratic_bounds_hold_for_any_window(all_cases, all_controls, bernoulli, data):
    cases, controls = data.draw(st.integers(1, all_cases)), data.draw(st.integers(0, all_controls))
    totals = Totals(float(all_cases), float(all_cases + all_controls), bernoulli)
    baseline = float(cases + controls) if bernoulli else totals.baseline * data.draw(st.floats(1e-3, 0.999))
    value = llr(totals, float(cases), baseline)
    if value > 1e-6:
        assert may_exceed(totals, float(cases), baseline, value * (1 - 1e-9))
        assert surely_below(totals, baseline, value * (1 - 1e-6)) < cases


@given(seeds, st.booleans())
def test_the_ranked_bound_is_the_best_of_all_subsets(seed, bernoulli):
    rng = np.random.default_rng(seed)
    people = rng.integers(1, 30, 8).astype(float)
    sites = Sites(people, people, rng.binomial(people.astype(int), rng.random(8)).astype(float), people)
    rules = Rules(Totals(400.0, 1500.0, bernoulli), 0.0, np.inf)
    expected = subset_bound(rules, sites, 8, 12.0, 30.0)
    assert ranked_bound(rules, sites, 8, 12.0, 30.0, np.empty(8)) == pytest.approx(expected)


@pytest.mark.parametrize("kind", [RecentShuffle, BySlab])
def test_draws_from_the_margins_keep_them_and_are_hypergeometric(kind):
    strata = [
        Margins(np.array([5, 0, 20, 15]), np.array([10, 12, 18])),
        Margins(np.array([0, 6, 0, 0]), np.array([1, 5, 0])),
    ]
    draw = kind(strata)
    tables = np.array([draw(stream(0, trial)).reshape(3, 4) for trial in range(2000)])
    assert (tables.sum(axis=2) == [0, 17, 18]).all() and (tables[:, :, 1] == [0, 5, 0]).all()
    assert (tables.sum(axis=1) <= [5, 6, 20, 15]).all()
    for slab, place in [(1, 2), (2, 0), (2, 3)]:
        law = stats.hypergeom(40, strata[0].by_place[place], strata[0].by_slab[slab])
        assert tables[:, slab, place].mean() == pytest.approx(law.mean(), abs=0.12)
        assert tables[:, slab, place].var() == pytest.approx(law.var(), rel=0.12)


@given(seeds)
def test_cover(seed):
    rng = np.random.default_rng(seed)
    polygon, cell = naive.lake_district(rng), rng.choice([1.0, 7.0, rng.uniform(3, 30)]) * 3
    grid = Grid(0.0, 0.0, cell, math.ceil(polygon.bounds[3] / cell), math.ceil(polygon.bounds[2] / cell))
    assert cover(grid, Region(polygon).edges().rows) * cell**2 == pytest.approx(
        naive.cell_areas(grid, polygon), abs=1e-9
    )


def test_points_on_the_far_edges_are_in_the_last_cells():
    cells = cells_of(Grid(10.0, 20.0, 2.0, 3, 4), np.array([10.0, 18, 13, 9.99]), np.array([20.0, 26, 22.5, 26.01]))
    assert cells.tolist() == [0, 11, 5, 8]


@given(seeds)
def test_mass_inside(seed):
    rng = np.random.default_rng(seed)
    polygons, densities = np.array([naive.lake_district(rng), shapely.box(96, 0, 120, 50)]), np.array([1.0, 2.5])
    outline = Edges.of(polygons, densities).outline()
    for x, y, radius in rng.uniform((-10, -10, 0.1), (110, 110, 90), (8, 3)):
        areas = [naive.area_inside(polygon, x, y, radius) for polygon in polygons]
        assert mass_inside(outline, x, y, radius) == pytest.approx(areas @ densities, abs=1e-5 * radius**2)


def test_mass_inside_where_circles_meet_corners_and_touch_edges():
    polygon = shapely.box(0, 0, 8, 6) - shapely.box(3, 3, 4, 4)
    outline = Region(polygon).edges().outline()
    for x, y, radius in np.ndindex(9, 7, 6):
        expected = naive.area_inside(polygon, x, y, radius, 256) if radius else 0
        assert mass_inside(outline, float(x), float(y), float(radius)) == pytest.approx(expected, abs=1e-4)


@given(st.lists(st.tuples(st.integers(-3, 3), st.integers(-3, 3), st.integers(0, 4)), min_size=1))
def test_merge_sites(rows):
    x, y, cases = np.array(rows, float).T.copy()
    sites, site_of_row = merge_sites(x, y, cases)
    places = sorted(set(zip(y, x, strict=True)))
    assert list(zip(sites.y, sites.x, strict=True)) == places
    assert sites.cases.tolist() == [cases[(y == b) & (x == a)].sum() for b, a in places]
    assert (sites.x[site_of_row] == x).all() and (sites.y[site_of_row] == y).all()


def test_the_inlined_generator_is_numpys():
    generator = np.random.SFC64(5)
    state = state_of(generator.state["state"]["state"])
    for expected in generator.random_raw(50):
        bits, state = next_bits(tuple(map(np.uint64, state)))
        assert bits == expected


@given(st.lists(st.floats(1e-6, 1e3), min_size=1, max_size=30))
def test_alias_table_holds_the_weights(weights):
    weights = np.array(weights)
    chance, first, second = alias_table(np.arange(len(weights), dtype=np.int32), weights).reshape(-1, 3).T
    kept = chance / 2**32
    shares = np.bincount(first, kept, len(weights)) + np.bincount(second, 1 - kept, len(weights))
    assert shares / len(weights) == pytest.approx(weights / weights.sum(), abs=1e-9)


@pytest.mark.parametrize(("events", "by_cell"), [(30, False), (900, True), (3_000_000, True)])
def test_cell_counts_are_multinomial(events, by_cell):
    weights = np.array([8, 8, 0, 300, 8, 100, *[8] * 260, *[1] * 256])
    sampler, shares = Multinomial(weights, events), weights / weights.sum()
    counts = np.array([sampler(stream(0, trial)) for trial in range(4000)])
    assert sampler.by_cell == by_cell
    assert (counts.sum(axis=1) == events).all() and not counts[:, 2].any()
    for cell in (0, 3, 5, 400):
        binomial = stats.binom(events, shares[cell])
        # Spreading each count over its step of the distribution function makes it uniform.
        spread = binomial.cdf(counts[:, cell]) - stream(1, cell).random(4000) * binomial.pmf(counts[:, cell])
        assert stats.kstest(spread, "uniform").pvalue > 0.001
    assert np.corrcoef(counts[:, 3], counts[:, 6:266].sum(axis=1))[0, 1] == pytest.approx(
        -math.sqrt(300 / 2460 * 2080 / 680), abs=0.05
    )


@pytest.mark.parametrize("power", [1, 40])
def test_merge_many_sites(power):
    """Heaps, streets that run east, and places of all magnitudes need deals within deals."""
    rng = np.random.default_rng(power)
    x, y = rng.normal(size=(2, 60_000)) ** power
    y[:25_000], x[:5000], y[-3000:] = 0.5, 0.25, y[-3000:].round(2)
    sites, site_of_row = merge_sites(x, y, np.ones(len(x)))
    places, inverse, counts = np.unique(y + 1j * x, return_inverse=True, return_counts=True)
    assert (sites.y + 1j * sites.x == places).all() and (site_of_row == inverse).all() and (sites.cases == counts).all()


@pytest.mark.parametrize("mean", [0.6, 25, 4000])
def test_cell_counts_have_the_right_tails(mean):
    sampler = Multinomial(np.ones(50_000, int), events := int(50_000 * mean))
    counts = np.concatenate([sampler(stream(0, trial)) for trial in range(100)])
    binomial = stats.binom(events, 1 / 50_000)
    edges = np.unique(binomial.ppf([1e-5, 1e-4, 1e-3, *np.arange(1, 20) / 20, 1 - 1e-3, 1 - 1e-4, 1 - 1e-5]))
    shares = np.diff([0, *binomial.cdf(edges), 1])
    assert stats.chisquare(np.bincount(np.searchsorted(edges, counts)), shares * len(counts)).pvalue > 0.001
