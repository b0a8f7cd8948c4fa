"""Map layers in the formats that GDAL reads."""

import warnings
from collections.abc import Mapping
from pathlib import Path

from hotscan.messages.errors import InputError, suggest
from hotscan.messages.notes import Notes
from hotscan.read.table import Table
from hotscan.read.wanted import Wanted


def choose_layer(path: Path, layers: Mapping[str, str | None], wanted: Wanted, notes: Notes) -> str:
    """Among `layers`, each with its type of geometry where that is known."""
    if wanted.layer is not None:
        if wanted.layer not in layers:
            raise InputError(f"{path.name} has no layer {wanted.layer!r}. {suggest(wanted.layer, layers)}")
        return wanted.layer
    spatial = [name for name, kind in layers.items() if kind] or list(layers)
    fitting = [name for name in spatial if wanted.geometry in (layers[name] or "")]
    if len(spatial) == 1:
        return spatial[0]
    if len(fitting) == 1:
        notes.assume(f"Read the layer {fitting[0]!r} of {path.name}, its only one of {wanted.geometry}s.")
        return fitting[0]
    example = f"'{path.name}|layername={next(iter(fitting + spatial), 'NAME')}'"
    raise InputError(
        f"{path.name} has {len(spatial)} layers ({', '.join(spatial)}). Name the events' layer with --layer, "
        f"and that of any other input as in {example}."
    )


def read_layer(path: Path, source: str | bytes, wanted: Wanted, notes: Notes) -> Table:
    """`source` is GDAL's name for the file at `path`, or its content."""
    import pyogrio

    with warnings.catch_warnings(action="ignore"):  # GDAL remarks on measures and on open rings
        layers = dict(pyogrio.list_layers(source))
        name = choose_layer(path, layers, wanted, notes)
        frame = pyogrio.read_dataframe(
            source, layer=list(layers).index(name), on_invalid="fix", datetime_as_string=True
        )
    table = Table.of(path.name, frame)
    if table.crs is not None and not (table.crs.is_geographic or table.crs.is_projected):
        notes.assume(f"The CRS of {path.name} ({table.crs.name}) is not tied to the Earth.")
        table.crs = None
    return table
