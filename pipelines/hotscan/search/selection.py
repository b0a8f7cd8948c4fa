"""The one selection of hotspots: again and again, the best window that overlaps none before it."""

from typing import Protocol, TypeVar

from hotscan.execution.runner import Runner

Hotspot = TypeVar("Hotspot")


class Pool(Protocol[Hotspot]):
    """The windows that are still in the running. Each search knows what overlap means for its own."""

    def reaches(self, score: float) -> bool:
        """Whether any of them may score that much."""

    def claim(self, found: list[Hotspot]) -> Hotspot | None:
        """Make the leader a hotspot beside those `found`, and drop all that overlaps it.

        The score of a window may be a mere promise. If a closer look does not bear the leader's out, lower or drop
        it and give None.
        """


def select(runner: Runner, pool: Pool[Hotspot], lowest_score: float, limit: int) -> list[Hotspot]:
    """One more than `limit`, if there are that many, so that the caller can tell."""
    found: list[Hotspot] = []
    with runner.progress("Hotspots") as bar:
        while len(found) <= limit and pool.reaches(lowest_score):
            hotspot = pool.claim(found)
            if hotspot is not None:
                found.append(hotspot)
                bar.update()
    return found
