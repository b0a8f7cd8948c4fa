"""A chart on the leading vectors of the excess over what is expected.

The vectors of the cases themselves follow the population, and a hotspot moves them most where most people live, which
is often not where it is. Pearson's residuals have the same noise everywhere.
"""

import numpy as np
from scipy import sparse

from hotscan.search.eigenspot.baselines import leading_vectors
from hotscan.search.eigenspot.chart import Block, Chart, Reading, z_scores
from hotscan_kernels.statistics.counts import llrs

LEADING = 200  # regions, and periods, that a block may have


class ResidualChart(Chart):
    def read(self, cases: sparse.csr_array) -> Reading:
        """Flags the leading regions and periods: as many of each as give the highest LLR."""
        cases = cases.copy()
        cases.sum_duplicates()
        regions = np.arange(cases.shape[0]).repeat(np.diff(cases.indptr))
        expected = self.baseline.at(regions, cases.indices) * (self.totals.cases / self.totals.baseline)
        excess = np.maximum(cases.data - expected, 0) / np.sqrt(expected + 1)  # or one rare case would lead
        flagged = np.zeros(cases.shape[0], bool), np.zeros(cases.shape[1], bool)
        if excess.max() < 1e-9:
            return Reading((0.0 * flagged[0], 0.0 * flagged[1]), flagged)
        vectors = leading_vectors(sparse.csr_array((excess**2, cases.indices, cases.indptr), cases.shape))
        rows, columns = (np.argsort(-vector.round(12), kind="stable")[:LEADING] for vector in vectors)
        people = self.baseline.at(rows.repeat(len(columns)), np.tile(columns, len(rows))).reshape(len(rows), -1)
        held = (table.cumsum(axis=0).cumsum(axis=1).ravel() for table in (cases[rows][:, columns].toarray(), people))
        values = llrs(self.totals, *held)
        last_row, last_column = divmod(int(values.argmax()), len(columns))
        flagged[0][rows[: last_row + 1]] = flagged[1][columns[: last_column + 1]] = values.max() > 0
        return Reading((z_scores(vectors[0]), z_scores(vectors[1])), flagged)

    def blocks(self, cases: sparse.csr_array, reading: Reading) -> list[Block]:
        return self.whole(cases, reading)
