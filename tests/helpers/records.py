"""Data as real records have them: seasonal, noisy or snapped; and hotspots that are easily missed or listed twice."""

from collections.abc import Callable
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import hotscan
import naive

MONTH = np.tile(np.arange(60), 20)
RATES = {"flat": 1, "season": 1 + 0.3 * np.sin(2 * np.pi * MONTH / 12), "trend": 1.03 ** (MONTH / 12)}
POISSON = {"model": "poisson", "count": "cases", "population": "people", "crs": "none", "workers": 1, "quiet": True}


def monthly(seed, rate, risk=1.0, first=30):
    """20 places in 60 months. The first place has this relative risk for half a year from month `first`."""
    rng = np.random.default_rng(seed)
    places = pd.DataFrame(rng.uniform(0, 1000, (20, 2)), columns=["x", "y"]).assign(
        people=rng.integers(6000, 60000, 20)
    )
    table = places.merge(pd.Series(pd.date_range("2015-01-01", periods=60, freq="MS"), name="date"), how="cross")
    is_hot = (table.index >= first) & (table.index < first + 6)
    means = table.people * 4e-4 * RATES[rate] * table.date.dt.days_in_month / 30 * np.where(is_hot, risk, 1)
    return table.assign(cases=rng.poisson(means), controls=rng.poisson(table.people * 1e-3), is_hot=is_hot)


def tracts(seed, noise, risk=1.0):
    """300 tracts that expect 30 cases each. The ten nearest to the middle have this relative risk."""
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(0, 1e4, (2, 300))
    is_hot = np.hypot(x - 5000, y - 5000).argsort().argsort() < 10
    rates = rng.gamma(noise**-2, noise**2, 300) if noise else 1
    cases = rng.poisson(30 * rates * np.where(is_hot, risk, 1))
    return pd.DataFrame({"x": x, "y": y, "people": 4000, "cases": cases, "is_hot": is_hot})


def scan(table, **options):
    in_time = {"time": "date", "method": "centered", "max_duration": 12} if "date" in table else {}
    return hotscan.scan(table, **POISSON | in_time | {"trials": 19, "max_hotspots": 1, "cores": False} | options)


BERNOULLI = {"model": "bernoulli", "control": "controls", "population": None}


def is_warned(result):
    return any("--adjust-time" in text or "--overdispersion" in text for text in result.warnings)


PLANAR = {"crs": "none", "workers": 1, "quiet": True, "trials": 19}
FIRST_DAY = pd.Timestamp("2023-01-02")


class Job(NamedTuple):
    """Rows, of which `is_hot` marks those of a planted hotspot, and how to scan them."""

    rows: pd.DataFrame
    is_hot: np.ndarray
    options: dict
    analysis: Callable = hotscan.scan

    def run(self, **options):
        flat = {"cores": False} if self.analysis is hotscan.scan else {}
        return self.analysis(self.rows, **PLANAR | flat | self.options | options)

    def is_found(self, result, share=0.25):
        """Whether one hotspot holds this share of the planted rows."""
        planted = result.members[self.is_hot[result.members["row"]]]
        return len(planted) > 0 and planted["rank"].value_counts().max() >= share * self.is_hot.sum()


def disc(rng, size, x, y, radius, inner=0):
    offsets = np.sqrt(rng.uniform(inner**2, radius**2, size)) * np.exp(2j * np.pi * rng.random(size))
    return np.column_stack([x + offsets.real, y + offsets.imag])


def job_of(rest, planted, analysis=hotscan.scan, snap=np.asarray, **options):
    rows = pd.DataFrame(snap(np.vstack([rest, planted])), columns=["x", "y"])
    return Job(rows, rows.index.to_numpy() >= len(rest), options, analysis)


def on_a_grid(seed, planted=0, snapped=True):
    """Even events, recorded on a grid that is finer than the minimum radius."""
    rng = np.random.default_rng(seed)
    events = rng.uniform(0, 960, (20_000, 2)), disc(rng, 90 * planted, 400, 600, 60)
    return job_of(*events, snap=lambda points: (points // 16 + 0.5) * 16 if snapped else points)


def at_centroids(seed, planted=0, snapped=True):
    """Cases in proportion to the people of 100 tracts of uneven size, recorded at their tract's centroid."""
    rng = np.random.default_rng(seed)
    square = shapely.box(0, 0, 10_000, 10_000)
    shapes = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(rng.uniform(0, 10_000, (100, 2)))))
    layer = gpd.GeoDataFrame({"people": rng.integers(2000, 6000, 100)}, geometry=shapely.intersection(shapes, square))
    centres = layer.centroid.get_coordinates().to_numpy()
    rest = rng.choice(100, 1000, p=layer.people / layer.people.sum())
    hot = rng.choice(np.hypot(*(centres - 5000).T).argsort()[:4], 36 * planted)
    events = centres[rest], centres[hot]
    if not snapped:
        events = (
            layer.sample_points(np.bincount(some, minlength=100), rng=rng).get_coordinates() for some in (rest, hot)
        )
    return job_of(*events, model="poisson", population_layer=layer, population="people")


def at_junctions(seed, planted=0, snapped=True, snap=np.round):
    """Crashes spread evenly along blocks of 200 by 300, recorded at the nearest junction."""
    rng = np.random.default_rng(seed)
    snap = snap if snapped else np.asarray
    sides = [side for i in range(7) for j in range(6) for side in ([(i, j), (i, j + 1)], [(j, i), (j + 1, i)])]
    lines = shapely.linestrings(np.multiply(sides, (200, 300)))
    lengths = shapely.length(lines)
    near = lines[shapely.dwithin(lines, shapely.Point(600, 900), 1)]
    events = rng.choice(lines, 600, p=lengths / lengths.sum()), rng.choice(near, 30 * planted)
    points = (shapely.line_interpolate_point(on, snap(rng.random(len(on))), normalized=True) for on in events)
    roads = {"network": gpd.GeoDataFrame(geometry=lines), "step": 100, "max_path": 500}
    return job_of(*map(shapely.get_coordinates, points), hotscan.network, **roads)


def town(rng, size):
    """Four in five live in the one town of a wide region."""
    return np.vstack([rng.normal(10_000, 1500, (size * 4 // 5, 2)), rng.uniform(0, 20_000, (size // 5, 2))])


def tight_cluster(seed):
    """Eight cases at one address, among 300 cases and 3,000 controls."""
    rng = np.random.default_rng(seed)
    job = job_of(
        town(rng, 3300), rng.normal(10_000, 700, 2) + rng.uniform(-10, 10, (8, 2)), model="bernoulli", case="case"
    )
    job.rows["case"] = np.append(rng.permutation(3300) < 300, [True] * 8)
    return job


def short_outbreak(seed):
    """Four events at one address in the last two days, among 3,000 a year."""
    rng = np.random.default_rng(seed)
    options = {"model": "permutation", "time": "date", "prospective": True, "max_duration": 30}
    job = job_of(town(rng, 3000), rng.normal(10_000, 700, 2) + rng.uniform(-10, 10, (4, 2)), **options)
    job.rows["date"] = FIRST_DAY + pd.to_timedelta(np.append(rng.integers(0, 365, 3000), [363, 363, 364, 364]), "D")
    return job


def hollow_cluster(seed):
    """Twelve cases around a lake in which nobody lives, among 100 cases and 1,500 controls."""
    rng = np.random.default_rng(seed)
    rest = rng.uniform(0, 1000, (1600, 2))
    rest = rest[np.hypot(*(rest - 500).T) > 150]
    job = job_of(rest, disc(rng, 12, 500, 500, 155, 150), model="bernoulli", case="case")
    job.rows["case"] = job.is_hot | (rng.permutation(len(job.rows)) < 100)
    return job


def second_hotspot(seed, strong):
    """A disc of twice the risk, and far from it this many events in a `strong` one."""
    rng = np.random.default_rng(seed)
    rest, weak = rng.uniform(0, 1000, (2000, 2)), disc(rng, 63, 750, 750, 100)
    return job_of(np.vstack([rest, disc(rng, strong, 250, 250, 80)]), weak, bounds=(0, 0, 1000, 1000))


def one_outbreak(seed, size=600):
    """For two of twenty weeks."""
    rng = np.random.default_rng(seed)
    options = {"model": "permutation", "time": "date", "time_unit": "week", "min_radius": 30, "max_radius": 250}
    job = job_of(rng.uniform(0, 1000, (2000, 2)), rng.normal(300, 25, (size, 2)), **options)
    job.rows["date"] = FIRST_DAY + pd.to_timedelta(
        np.append(rng.integers(0, 140, 2000), rng.integers(56, 70, size)), "D"
    )
    return job


def bump(seed, size=200_000):
    """A fifth of the events lie in one Gaussian bump."""
    rng = np.random.default_rng(seed)
    events = rng.uniform(0, 1000, (size * 4 // 5, 2)), rng.normal((487, 523), 50, (size // 5, 2))
    return job_of(*events, bounds=(0, 0, 1000, 1000))


# What each model of values makes of a normal variable.
VALUES = {
    "normal": np.asarray,
    "ordinal": lambda level: np.searchsorted([0, 1, 2, 3], level),
    "multinomial": lambda level: np.searchsorted([0, 1, 2, 3], level),
    "exponential": lambda level: np.exp(-level),
}


def flat_disc(seed, model="uniform", spot=0):
    """A disc of four times the risk, and in it a `spot` of this many more cases."""
    rng = np.random.default_rng(seed)
    hot = np.vstack([disc(rng, 750, 450, 550, 200), disc(rng, spot, 500, 500, 15)])
    job = job_of(rng.uniform(0, 1000, (2000, 2)), hot, bounds=(0, 0, 1000, 1000), model=model, cores=True)
    rows, size = job.rows, len(job.rows)
    job.is_hot[: size - spot] = False
    if model == "uniform":
        return job
    rows[: size - spot] = rng.uniform(0, 1000, (size - spot, 2))
    inside = np.hypot(rows.x - 450, rows.y - 550) < 200
    if model == "permutation":
        is_late = job.is_hot | (rng.random(size) < np.where(inside, 0.4, 0.1))
        rows["date"] = FIRST_DAY + pd.to_timedelta(np.where(is_late, 9, rng.integers(0, 9, size)), "D")
        job.options.update(time="date", max_duration=2, prospective=True, max_radius=250)
    elif model in VALUES:
        rows["value"] = VALUES[model](rng.normal(1.5 * inside + 3 * job.is_hot))
        job.options.update(value="value", max_radius=250)
    elif model == "bernoulli":
        rows["case"] = job.is_hot | (rng.random(size) < np.where(inside, 0.4, 0.1))
        job.options.update(case="case")
    else:
        rows["people"] = rng.integers(100, 300, size)
        rows["cases"] = rng.poisson(rows.people * np.where(job.is_hot, 0.05, np.where(inside, 0.01, 0.0025)))
        job.options.update(count="cases", population="people")
    return job


def corridor(size, degrees, share=0.1, seed=0):
    """Events in a square of 1,000, of which `share` lie in an ellipse of 500 by 100 at its middle; and that ellipse."""
    rng = np.random.default_rng(seed)
    planted = round(size * share)
    disc = np.sqrt(rng.random(planted)) * np.exp(2j * np.pi * rng.random(planted))
    inside = 500 + 500j + (250 * disc.real + 50j * disc.imag) * np.exp(1j * np.radians(degrees))
    points = np.vstack([np.column_stack([inside.real, inside.imag]), rng.uniform(0, 1000, (size - planted, 2))])
    return pd.DataFrame(points, columns=["x", "y"]), naive.ellipse(500, 500, 50 * 5**0.5, 5, np.radians(degrees))
