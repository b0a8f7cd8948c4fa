"""A kill, a full disk or an unreplaceable file at each step of writing: the old or the new files are whole."""

import errno
import itertools
import json
import os
import shutil
import sqlite3
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

import hotscan
from hotscan import InputError
from hotscan.analyses.nightly.state import State
from hotscan.execution.system import LOCK
from hotscan.output.exchange import settle
from nights import SERIES, day, night

STEPS = [(Path, "write_bytes"), (Path, "write_text"), (os, "fsync")]
STEPS += [(os, name) for name in ("mkdir", "replace", "link", "unlink", "rmdir")]


class Killed(BaseException):
    pass


@contextmanager
def failing(kind, step, monkeypatch):
    """From that step on nothing reaches the disk, if killed; no more data do, if it is full; or one file sticks."""
    steps, stuck = itertools.count(1), []

    def guarded(original, name):
        def guard(*arguments, **options):
            number = next(steps)
            if number >= step and kind == "kill":
                raise Killed
            if number >= step and kind == "full" and name in ("write_bytes", "write_text", "fsync", "mkdir"):
                raise OSError(errno.ENOSPC, "No space left on device")
            if kind == "stuck" and name == "replace":
                shown = [Path(one) for one in arguments if ".hotscan" not in str(one)]
                stuck.extend(shown * (number == step))
                if any(path in stuck and path.exists() for path in shown):
                    raise PermissionError(errno.EACCES, "in use")
            return original(*arguments, **options)

        return guard

    with monkeypatch.context() as patch:
        for owner, name in STEPS:
            patch.setattr(owner, name, guarded(getattr(owner, name), name))
        yield steps


def shown(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file() and path.name != LOCK}


def at_every_step(kind, old, new, write, tmp_path, monkeypatch):
    """`write` turns a copy of the folder `old` into `new`."""
    outcomes = set()
    for step in itertools.count(1):
        folder = shutil.copytree(old, tmp_path / "trial")
        with failing(kind, step, monkeypatch) as steps, suppress(Killed):
            try:
                write(folder)
            except InputError as error:
                assert str(folder) in str(error) and "what was there is kept" in str(error)
        if kind == "kill":
            settle(folder)  # as any reader or writer does first
        outcomes.add([shown(old), shown(new)].index(shown(folder)))
        write(folder)
        assert shown(folder) == shown(new)
        shutil.rmtree(folder)
        if next(steps) <= step:
            return outcomes


@pytest.mark.long
@pytest.mark.parametrize("kind", ["kill", "full", "stuck"])
def test_a_result(kind, town, planted, tmp_path, monkeypatch):
    hotscan.scan(town, out=tmp_path / "old", trials=0, max_hotspots=1)
    new = hotscan.scan(planted[:200], out=tmp_path / "new", trials=0, max_hotspots=1)
    monkeypatch.setattr("hotscan.output.report.render", lambda _: "a page")
    new.save(tmp_path / "new")
    assert at_every_step(kind, tmp_path / "old", tmp_path / "new", new.save, tmp_path, monkeypatch) == {0, 1}


@pytest.mark.long
@pytest.mark.parametrize("kind", ["kill", "full", "stuck"])
def test_a_night(kind, job, feed, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="stale"):
        night(job(rows=feed[feed.date < day(-1)]), 1)
    old = shutil.copytree(tmp_path / "out" / str(day(1)), tmp_path / "old")
    [mended] = hotscan.nightly(job(), date=day(1)).nights
    assert at_every_step(kind, old, tmp_path / "out" / str(day(1)), mended.publish, tmp_path, monkeypatch) == {0, 1}


@pytest.mark.filterwarnings("ignore:Session.login_data")
def test_a_night_whose_files_cannot_be_written_is_still_mailed_and_made_good(job, post, tmp_path):
    config = job(tables=SERIES + post[1])
    (tmp_path / "out").mkdir()
    (obstacle := tmp_path / "out" / str(day(-5))).touch()
    assert not hotscan.nightly(config, date=day(-5)).ok and len(post[0]) == 1
    obstacle.unlink()
    hotscan.nightly(config, date=day(-5))
    assert json.loads((obstacle / "alerts.json").read_text())["date"] == str(day(-5))


def test_a_state_on_a_full_disk(job, monkeypatch):
    def full(*_):
        raise sqlite3.OperationalError("database or disk is full")

    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"state\.sqlite .*disk is full"):
        patch.setattr(State, "put_night", full)
        night(job(), 1)
    assert night(job(), 1)["status"] == "ok"
