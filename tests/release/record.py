"""Records what a hotscan gives, for test_pins.py. The present pins are those of commit 644cd16:

    PYTHONPATH=RELEASE/kernels:RELEASE/pipelines python tests/release/record.py

A pin changes only for a corrected result, in a commit that says why. Name the jobs to record just those anew.
"""

import dataclasses
import inspect
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import hotscan
from jobs import JOBS, NIGHTS, facts, without_prose, write_inputs

HERE = Path(__file__).parent
PINS = HERE / "pins.jsonl"
STORED = HERE / "stored"
CONFIGS = ("scan", "network", "eigenspot", "satscan")
COMMANDS = (*CONFIGS, "demo", "run", "nightly", "simulate")


def read_pins():
    return dict(map(json.loads, PINS.read_text("utf-8").splitlines()))


def lay_out(folder):
    """The stored configs with their inputs."""
    shutil.copytree(STORED / "configs", folder, dirs_exist_ok=True)
    write_inputs(folder)


def run_config(name, folder, **options):
    pinned = facts(hotscan.run(folder / f"{name}.toml", quiet=True, **options))
    return json.loads(json.dumps(pinned).replace(json.dumps(f"{folder}{os.sep}")[1:-1], "./"))


def run_night(folder, date):
    return without_prose(hotscan.nightly(folder / "nightly.toml", date=date, quiet=True).to_dict())


def flags_of(command):
    """Each with whether it takes a value."""
    printed = subprocess.check_output([sys.executable, "-m", "hotscan", command, "--help"], text=True)
    return {flag: bool(value) for flag, value in re.findall(r"^  (--[\w-]+)( \S)?", printed, re.MULTILINE)}


def public_names():
    functions = [getattr(hotscan, name) for name in hotscan.__all__ if name.islower()]
    return {
        "names": sorted(hotscan.__all__),
        "positional": {
            function.__name__: [
                name for name, one in inspect.signature(function).parameters.items() if one.kind < one.VAR_POSITIONAL
            ]
            for function in functions
        },
        "result": sorted(
            {field.name for field in dataclasses.fields(hotscan.Result)}
            | {name for name in dir(hotscan.Result) if name[0] != "_"}
        ),
        "flags": {command: flags_of(command) for command in COMMANDS},
    }


def record_stored(folder):
    lay_out(folder)
    pins = {f"config {name}": run_config(name, folder) for name in CONFIGS}
    shutil.copytree(folder / "result", STORED / "result", ignore=shutil.ignore_patterns("report.html"))
    pins |= {f"night {date}": run_night(folder, date) for date in NIGHTS[:2]}
    shutil.copy(folder / "nights" / "state.sqlite", STORED / "state.sqlite")
    pins[f"night {NIGHTS[2]}"] = run_night(folder, NIGHTS[2])
    replay = hotscan.nightly(folder / "nightly.toml", from_=NIGHTS[0], to=NIGHTS[0], quiet=True)
    return pins | {"replay folder": replay.folder.name, "public": public_names()}


def main(names):
    with tempfile.TemporaryDirectory() as folder:
        pins = read_pins() if names else record_stored(Path(folder))
        pins |= {name: facts(JOBS[name](Path(folder))) for name in names or JOBS}
    PINS.write_text("".join(json.dumps(pin, separators=(",", ":")) + "\n" for pin in pins.items()), "utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
