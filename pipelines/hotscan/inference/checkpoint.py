"""The scores of finished trials, kept on disk so that an interrupted run can resume."""

import hashlib
import math
import pickle
import time
import uuid
import zipfile
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from hotscan.execution.build import fingerprint
from hotscan.execution.system import move
from hotscan.messages.errors import InputError
from hotscan.messages.notes import counted, log

FORMAT = 1
PAUSE = 2.0  # seconds between two saves; a shorter run writes nothing


class Batch(NamedTuple):
    trials: np.ndarray
    part: int
    scores: np.ndarray
    timed: tuple[int, float] = (1, math.inf)  # some of its trials, and the seconds that they took


class Checkpoint:
    """Its file is named after all that determines a score, so a stale one is never even opened."""

    def __init__(self, folder: Path | None, simulator: object, seed: int, shape: tuple[int, int]) -> None:
        self.folder = folder
        self.inputs = (simulator, seed)
        self.saved = time.monotonic()
        self.scores = np.full(shape, np.nan)  # parts by trials
        self.done = self.stored = 0

    @cached_property
    def path(self) -> Path:
        assert self.folder
        digest = hashlib.sha256(f"{FORMAT} {fingerprint()} {np.__version__}".encode())
        digest.update(pickle.dumps(self.inputs, 5, buffer_callback=lambda array: digest.update(array.raw())))
        return self.folder / f"trials-{digest.hexdigest()[:32]}.npz"

    def __enter__(self) -> Self:
        if self.folder and any(self.folder.glob("trials-*.npz")):
            # The archive's checksums tell a damaged file, which is as good as none.
            with suppress(OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile), np.load(self.path) as file:
                earlier = file["scores"][:, : self.scores.shape[1]]
                self.scores[:, : earlier.shape[1]] = earlier
                self.done = self.stored = int(np.isfinite(earlier).sum())
                log.info("Resuming after %s.", counted(self.progress, "finished trial"))
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if error or self.stored:
            self._save()

    @property
    def progress(self) -> int:
        return self.done // len(self.scores)

    def missing(self, part: int, trials: np.ndarray) -> np.ndarray:
        return trials[np.isnan(self.scores[part, trials])]

    def add(self, batch: Batch) -> None:
        self.scores[batch.part, batch.trials] = batch.scores
        self.done += len(batch.trials)
        if time.monotonic() > self.saved + PAUSE * max(self.scores.size / 1e6, 1):
            self._save()

    def _save(self) -> None:
        if self.folder is None or self.done == self.stored:
            return
        draft = self.folder / f"draft-{uuid.uuid4().hex}.npz"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            np.savez(draft, scores=self.scores)
            move(draft, self.path)
        except OSError as error:
            raise InputError(
                f"Cannot write to {self.folder} ({error.strerror}). Choose another --checkpoint."
            ) from None
        self.saved = time.monotonic()
        self.stored = self.done
