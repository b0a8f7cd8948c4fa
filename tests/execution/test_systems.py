"""What Linux can show of other systems: spawned processes, a plainer processor, and Windows' consoles and files."""

import json
import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pytest

import hotscan
from conftest import ROOT
from hotscan.execution import system


def command_line(*arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, check=True, env=os.environ | environment, cwd=ROOT)


def test_a_spawned_process_returns_the_same_result(planted):
    scan = partial(hotscan.scan, planted, trials=19)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(scan).result().to_dict() == scan().to_dict()


@pytest.mark.long
def test_kernels_for_a_processor_without_wide_vectors_give_the_releases_results(tmp_path):
    jobs = "auto-llr-uniform-space", "auto-llr-permutation-prospective", "centered-llr-bernoulli-space", "holes"
    chosen = f"last_trial and not ring and ({' or '.join(jobs)})"
    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    assert b"4 passed" in command_line("-m", "pytest", "-q", "tests/release", "-k", chosen, **generic).stdout


def test_a_cp1252_console_gets_plain_letters_and_json_loses_none(town, tmp_path):
    town.assign(street="Długa Č 街").to_csv(tmp_path / "é.csv", index=False)
    scan = "-m", "hotscan", "scan", tmp_path / "é.csv", "--trials", 19, "--label", "street"
    printed = command_line(*scan, PYTHONIOENCODING="cp1252").stdout.decode("cp1252")
    assert "alpha = 0.05" in printed and "D?uga C ?" in printed
    printed = command_line(*scan, "--json", PYTHONIOENCODING="cp1252").stdout
    assert json.loads(printed)["hotspots"][0]["place"] == "Długa Č 街"


def test_a_program_without_a_console_can_scan(planted, monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    assert len(hotscan.scan(planted, trials=19).hotspots)


def test_on_windows_a_move_waits_for_a_brief_reader_but_not_for_ever(tmp_path, monkeypatch):
    refusals = [PermissionError()] * 2
    replace = Path.replace

    def refusing(source, target):
        if refusals:
            raise refusals.pop()
        return replace(source, target)

    (tmp_path / "a").write_text("new")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.setattr(system, "PAUSES", (0, 0, 0))
        patch.setattr(Path, "replace", refusing)
        assert system.move(tmp_path / "a", tmp_path / "b").read_text() == "new"
        refusals += [PermissionError()] * 4
        with pytest.raises(PermissionError):
            system.move(tmp_path / "b", tmp_path / "c")


def test_a_folder_is_locked_by_one_at_a_time_and_left_as_it_was(tmp_path):
    count = tmp_path / "count"
    count.write_text("0")

    def add():
        for _ in range(20):
            with system.locked(tmp_path):
                count.write_text(str(int(count.read_text()) + 1))

    threads = [threading.Thread(target=add) for _ in range(3)]
    for step in (threading.Thread.start, threading.Thread.join):
        list(map(step, threads))
    assert count.read_text() == "60" and list(tmp_path.iterdir()) == [count]
