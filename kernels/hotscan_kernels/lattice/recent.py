"""Prospective trials on the lattice. Only the recent events matter: each updates just the discs that cover it.

Events are added newest first, so the counts pass through those of every run. A disc that gains nothing when its
run grows has only gained baseline, and need not be looked at again.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic

from hotscan_kernels.jit import kernel
from hotscan_kernels.statistics.counts import Totals, llr

LANES = 16  # no row of a disc is wider


class Sheets(NamedTuple):
    """Each rung has a sheet with a place for every position of its level."""

    rungs: np.ndarray  # rows of (level, the place of the first cell, stride, first span, last span + 1)
    spans: np.ndarray
    columns: int  # of the finest grid
    needed: np.ndarray  # runs by places, as int16
    window: np.ndarray  # the number of each place's window
    baseline: np.ndarray  # runs by windows


@intrinsic
def _add_row(_: Any, counts: Any, needed: Any, start: Any, width: Any) -> Any:
    """Add one to `width` counts from `start`, and tell whether any of the LANES from there is as high as needed.

    That is a handful of vector instructions, which Numba does not find for so short a loop.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        ir = cgutils.ir
        row = ir.VectorType(ir.IntType(16), LANES)
        arrays = (context.make_array(signature.args[i])(context, builder, arguments[i]) for i in (0, 1))
        held, wanted = (builder.bitcast(builder.gep(array.data, [arguments[2]]), row.as_pointer()) for array in arrays)
        widths = builder.insert_element(row(None), builder.trunc(arguments[3], row.element), ir.IntType(32)(0))
        widths = builder.shuffle_vector(widths, widths, ir.VectorType(ir.IntType(32), LANES)(None))
        ones = builder.zext(builder.icmp_signed("<", row(list(range(LANES))), widths), row)
        raised = builder.add(builder.load(held, align=2), ones)
        builder.store(raised, held, align=2)
        passed = builder.bitcast(builder.icmp_signed(">=", raised, builder.load(wanted, align=2)), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", passed, passed.type(0))

    return types.boolean(counts, needed, types.int64, types.int64), generate


@kernel
def screened_recent(sheets: Sheets, totals: Totals, cells: np.ndarray, ends: np.ndarray) -> float:
    """The highest LLR among the cylinders that pass the screen. Run r holds the events in cells[:ends[r]].

    A disc is symmetric, so the discs that cover an event are those whose centres lie in the disc around it.
    """
    counts = np.zeros(sheets.needed.shape[1], np.int16)
    spans = sheets.spans
    best = 0.0
    rows, columns = cells // sheets.columns, cells % sheets.columns
    for level, origin, stride, first, end in sheets.rungs:
        for run in range(len(ends)):
            needed = sheets.needed[run]
            for event in range(np.uint64(ends[run - 1] if run else 0), np.uint64(ends[run])):
                place = origin + (rows[event] >> level) * stride + (columns[event] >> level)
                for span in range(np.uint64(first), np.uint64(end)):
                    start = place + 1 - spans[span, 1]
                    if _add_row(counts, needed, start, spans[span, 1] - spans[span, 0]):  # type: ignore[call-arg]
                        for i in range(start, start + LANES):
                            if counts[i] >= needed[i]:
                                best = max(best, llr(totals, float(counts[i]), sheets.baseline[run, sheets.window[i]]))
    return best
