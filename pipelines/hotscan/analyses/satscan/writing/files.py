"""Write the files that a parameter file asks for, beside its ResultsFile."""

import os
import uuid
from collections.abc import Iterator
from pathlib import Path

from hotscan.analyses.satscan.outcome import Outcome
from hotscan.analyses.satscan.reading.checks import UNWRITTEN
from hotscan.analyses.satscan.reading.keys import TABLES
from hotscan.analyses.satscan.reading.parameters import Parameters
from hotscan.analyses.satscan.writing import formats, maps
from hotscan.analyses.satscan.writing.facts import Facts, axes_of
from hotscan.analyses.satscan.writing.tables import MAKERS
from hotscan.analyses.satscan.writing.text import main_text
from hotscan.execution.system import move
from hotscan.messages.errors import InputError
from hotscan.messages.notes import Notes


def require_writable(parameters: Parameters) -> None:
    """Before the work, rather than after it."""
    path = parameters.results_file
    if path.is_dir() or not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise parameters.refuse("ResultsFile", "That file cannot be written. Name one in a folder that exists.")
    named = [
        key
        for key, value in parameters.values.items()
        if value and key.rstrip("0123456789").endswith(("file", "filename"))
    ]
    inputs = [parameters.path, *(parameters.file(key) for key in named if key != "resultsfile")]
    if path.exists() and any(one.exists() and one.samefile(path) for one in inputs):
        raise parameters.refuse("ResultsFile", "That would overwrite an input. Name another file.")


def write_files(outcome: Outcome, notes: Notes) -> None:
    if unwritten := [key for key in UNWRITTEN if outcome.parameters[key]]:
        notes.warn(
            f"SaTScan's HTML pages ({', '.join(unwritten)}) are not written. `hotscan satscan --out` has a report."
        )
    path = outcome.parameters.results_file
    files: dict[Path, bytes] = {}
    for run, part in enumerate(outcome.descendants(), 1):
        files |= _files(part, path.with_stem(f"{path.stem}-drilldown-{part.moniker}-std(run{run})"), Notes(), [])
    write_whole(files | _files(outcome, path, notes, list(files)))


def _files(outcome: Outcome, path: Path, notes: Notes, others: list[Path]) -> dict[Path, bytes]:
    """The main text comes last, so that it shows that all are there."""
    listed = [Facts(outcome, one) for one in outcome.written]
    files = {
        path.with_name(f"{path.stem}.{suffix}"): content for suffix, content in _extras(outcome, listed, path.stem)
    }
    return files | {path: main_text(outcome, listed, list(map(str, [*files, *others])), notes).encode()}


def _extras(outcome: Outcome, listed: list[Facts], name: str) -> Iterator[tuple[str, bytes]]:
    """By suffix. As in SaTScan, maps need latitude and longitude, and a shapefile brings its dBase table."""
    parameters = outcome.parameters
    is_on_earth = "LATITUDE" in axes_of(outcome)
    longest_id = max(len(one.encode()) for one in outcome.places.names)
    has_shapes = is_on_earth and parameters["OutputShapefiles"]
    is_implied = has_shapes and not any(parameters[f"{TABLES[kind]}DBase"] for kind in ("col", "gis"))
    for kind, key in TABLES.items():
        in_dbase = parameters[f"{key}DBase"] or (has_shapes and kind == "col") or (is_implied and kind == "gis")
        table = MAKERS[kind](outcome, listed) if in_dbase or parameters[f"{key}ASCII"] else None
        if table is None:
            continue
        fields = formats.fields_of(table, kind, longest_id, parameters["MonteCarloReps"])
        if parameters[f"{key}ASCII"]:
            yield f"{kind}.txt", formats.as_text(table, fields, parameters["PrintAsciiColumnHeaders"])
        if in_dbase:
            yield f"{kind}.dbf", formats.as_dbase(table, fields)
        if in_dbase and has_shapes and kind in ("col", "gis"):
            shapes = maps.cluster_shapes(listed) if kind == "col" else maps.location_shapes(table)
            yield from ((f"{kind}.{suffix}", content) for suffix, content in shapes.items())
    if is_on_earth and parameters["OutputGoogleEarthKML"]:
        text = maps.kml(name, listed, parameters["IncludeClusterLocationsKML"])
        yield ("kmz", maps.kmz(text)) if parameters["CompressKMLtoKMZ"] else ("kml", text)


def write_whole(files: dict[Path, bytes]) -> None:
    """All are drafted before any is replaced."""
    drafts = {path: path.with_name(f".hotscan-{uuid.uuid4().hex}") for path in files}
    try:
        for path, content in files.items():
            drafts[path].write_bytes(content)
        for path, draft in drafts.items():
            move(draft, path)
    except OSError as error:
        raise InputError(
            f"Cannot write {path} ({error.strerror}). Close any program that has it open, or make room on the disk."
        ) from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
