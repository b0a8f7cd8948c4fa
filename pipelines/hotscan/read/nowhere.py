"""A scan in time alone needs no places. Rows that lack one count too, or gaps in geocoding would look like lulls."""

from dataclasses import replace

from hotscan.read.areas import has_points
from hotscan.read.table import Table
from hotscan.settings.scan import Settings

X, Y = "(no x)", "(no y)"


def without_places(table: Table, settings: Settings) -> tuple[Table, Settings]:
    """With all rows at one point, unless their places choose them or tell whose population they have."""
    chooses = settings.study_area, settings.bounds, settings.population_layer, settings.regions
    if any(one is not None for one in chooses) or (settings.counts_by_place and has_points(table, settings)):
        return table, settings
    table = table.with_constant(X, 1.0).with_constant(Y, 1.0)
    return table, replace(settings, x=X, y=Y, crs="none", bounds=(0.0, 0.0, 2.0, 2.0))
