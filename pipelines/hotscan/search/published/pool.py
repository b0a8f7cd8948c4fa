"""Choose among refined windows, for the searches whose score is the refined LLR itself."""

from hotscan.geometry.windows import overlaps
from hotscan.models.study import Candidate, Study
from hotscan.search.lattice.recount import recount
from hotscan_kernels.lattice.boxes import Circle


class Refined:
    def __init__(self, study: Study, circles: list[Circle]) -> None:
        self.study = study
        self.left = sorted(circles, key=lambda circle: -circle.llr)

    def reaches(self, score: float) -> bool:
        return bool(self.left) and self.left[0].llr >= max(score, 1e-12)

    def claim(self, found: list[Candidate]) -> Candidate | None:
        circle = self.left.pop(0)
        candidate = recount(self.study, circle, circle.llr)
        return candidate if candidate.llr > 0 and not overlaps(candidate[:4], found) else None
