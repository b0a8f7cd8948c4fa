"""Which areas of a population layer belong to the study, once rows have been left out.

An area without a row has no cases. One whose rows the user left out, or whose count is unknown, must not pass for that:
it would make all other areas look high.
"""

import geopandas as gpd
import numpy as np
import pandas as pd

from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes, counted, some_of
from hotscan.read.areas import AREA, Join
from hotscan.read.ledger import Ledger
from hotscan.read.selection import meeting, resolve
from hotscan.read.table import Table
from hotscan.settings.scan import Settings


def population_in_use(join: Join, settings: Settings, ledger: Ledger, notes: Notes) -> Table | None:
    layer = join.population
    if layer is None:
        return None
    blank = ledger.rows_for("no count")
    unknown = join.area_of_row[blank]
    if (partly := np.isin(unknown, ledger.kept(join.area_of_row))).any():
        raise InputError(
            f"Row {blank[partly][0] + 1:,} of {join.table.name} has no count, but its area has in other rows, and "
            f"its people are in {layer.name}. If that means no cases, give --blank zero. If it is not known, put the "
            "population in the table, or leave out those periods."
        )
    gone = np.isin(layer[AREA], unknown) | _not_selected(join, layer, settings)
    if not gone.any():
        return layer
    codes = join.areas.codes[np.unique(layer[AREA][gone])].tolist()
    notes.assume(f"Left out the people of {counted(len(codes), 'area')} not selected or counted: {some_of(codes, 5)}.")
    frame = layer.load(layer.columns)[~gone].reset_index(drop=True)
    return Table.of(layer.name, gpd.GeoDataFrame(frame, geometry=layer.geometry, crs=layer.crs), layer.decimal)


def _not_selected(join: Join, layer: Table, settings: Settings) -> np.ndarray:
    """Marks the layer's rows that --where leaves out by a property of areas, such as the state, and not of cases."""
    table = join.table
    known = join.area_of_row >= 0
    # Where each area has one case, every property of a case would pass for the area's.
    is_telling = settings.count or known.sum() >= 2 * len(np.unique(join.area_of_row[known]))
    of_layer = []
    of_areas = []
    for text, condition in zip(settings.where, resolve(table, settings.where), strict=True):
        values = pd.Series(pd.factorize(table[condition.column])[0][known])
        if condition.column == table.lookup(settings.count or ""):
            continue  # 'cases>0' drops zeros, which stay zeros
        if values.groupby(join.area_of_row[known]).nunique().max() > 1:
            continue
        if condition.column != join.column and layer.lookup(condition.column):
            of_layer.append(text)
        if is_telling or condition.column == join.column or layer.lookup(condition.column):
            of_areas.append(text)
    gone = np.zeros(len(layer[AREA]), bool)
    if of_areas:
        gone |= np.isin(layer[AREA], join.area_of_row[~meeting(table, tuple(of_areas), settings)])
    if (
        of_layer
        and np.isin(layer[AREA][chosen := meeting(layer, tuple(of_layer), settings, False)], join.area_of_row).any()
    ):
        gone |= ~chosen  # also those that have no row
    return gone
