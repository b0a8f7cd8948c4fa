"""The two promises to users: programs written against the release keep working, and what it stored still opens."""

import inspect
import math
import shutil

import pytest

import hotscan
from jobs import JOBS, NIGHTS, facts
from record import COMMANDS, CONFIGS, STORED, flags_of, lay_out, read_pins, run_config, run_night

PINS = read_pins()
CIRCLE = ("x", "y", "lon", "lat", "radius")


def is_tightened(now, pinned):
    """A corrected result: of the circles that hold the same members, the smallest is reported, centred on them."""
    if not (isinstance(pinned, dict) and "radius" in pinned) or "inner_radius" in pinned:
        return False
    shift = math.hypot(now["x"] - pinned["x"], now["y"] - pinned["y"])
    return now["radius"] <= pinned["radius"] * (1 + 1e-9) and 1e-9 < shift < pinned["radius"]


def assert_kept(now, pinned, where="the result"):
    """Objects may have gained keys. Numbers may differ by the last bits, in which processors do."""
    if is_tightened(now, pinned):
        pinned = {key: value for key, value in pinned.items() if key not in CIRCLE}
    if isinstance(pinned, dict):
        assert pinned.keys() <= now.keys(), f"{where} lost {pinned.keys() - now.keys()}"
        for key in pinned:
            assert_kept(now[key], pinned[key], f"{where}: {key}")
    elif isinstance(pinned, list):
        assert len(now) == len(pinned), where
        for index, pair in enumerate(zip(now, pinned, strict=True)):
            assert_kept(*pair, f"{where}: {index}")
    else:
        assert now == (pytest.approx(pinned, rel=1e-9, abs=1e-9) if isinstance(pinned, float) else pinned), where


def as_in_satscan(pinned):
    """Corrected results, as SaTScan 10.3.2 gives them.

    Of the centres that give the first cluster it names another, and it lists none that adjoins a better one in time.
    """
    first, *others = pinned["hotspots"]
    radius = 22.13326424186026
    history = pinned["charts"]["history"]
    return pinned | {
        "hotspots": [first | {"x": 34.596, "y": 51.107, "radius": radius}, *others[:1]],
        "shapes": [
            [size * (radius / first["radius"]) ** (2 - i) for i, size in enumerate(pinned["shapes"][0])],
            *pinned["shapes"][1:2],
        ],
        "members": {rank: rows for rank, rows in pinned["members"].items() if rank != "3"},
        "charts": {"history": history | {"series": history["series"][:2]}},
    }


PINS |= {name: as_in_satscan(PINS[name]) for name in ("satscan 0 3", "satscan 1 4", "satscan 2 4", "config satscan")}


def assert_same_result(now, pinned):
    now["columns"] = [name for name in now["columns"] if name in pinned["columns"]]
    for i, pair in enumerate(zip(now["hotspots"], pinned["hotspots"], strict=True)):
        if is_tightened(*pair):
            assert now["shapes"][i][0] == pytest.approx(math.pi * pair[0]["radius"] ** 2, rel=1e-3)
            now["shapes"][i] = pinned["shapes"][i]
    assert_kept(now, pinned)
    assert now["members"] == pinned["members"] and now["input"]["dropped"] == pinned["input"]["dropped"]


@pytest.fixture
def desk(tmp_path):
    lay_out(tmp_path)
    return tmp_path


@pytest.mark.parametrize("name", JOBS)
def test_a_result_is_that_of_the_release_to_the_last_trial(name, tmp_path):
    assert_same_result(facts(JOBS[name](tmp_path)), PINS[name])


@pytest.mark.parametrize("name", CONFIGS)
def test_a_config_means_what_it_did(name, desk):
    assert_same_result(run_config(name, desk), PINS[f"config {name}"])


def test_a_stored_result_opens_whole_and_can_be_saved_again_and_replaced(desk):
    stored = hotscan.load(shutil.copytree(STORED / "result", desk / "result"))
    assert_same_result(facts(stored), PINS["config scan"])
    assert "Rank" in repr(stored) and "Findings" in stored.save(desk / "again").read_text("utf-8")
    assert hotscan.load(desk / "again").to_dict() == stored.to_dict()
    hotscan.scan(desk / "events.csv", crs="none", trials=0, max_hotspots=1, out=desk / "result")
    assert len(hotscan.load(desk / "result").hotspots) == 1


def test_three_nights_give_the_alerts_of_the_release(desk):
    for date in NIGHTS:
        assert_kept(run_night(desk, date), PINS[f"night {date}"])


def test_a_stored_state_carries_on_with_the_same_alerts(desk):
    (desk / "nights").mkdir()
    shutil.copy(STORED / "state.sqlite", desk / "nights")
    for date in NIGHTS[::-1]:
        assert_kept(run_night(desk, date), PINS[f"night {date}"])
    assert PINS[f"night {NIGHTS[2]}"]["ongoing"][0]["since"] == NIGHTS[0]


def test_a_stored_replay_is_found_again_and_goes_on(desk):
    folder = desk / "nights" / PINS["replay folder"]
    folder.mkdir(parents=True)
    shutil.copy(STORED / "state.sqlite", folder)
    replay = hotscan.nightly(desk / "nightly.toml", from_=NIGHTS[0], to=NIGHTS[2])
    assert replay.folder == folder and replay.ok
    assert_kept(replay.to_dict()["nights"], [PINS[f"night {date}"] for date in NIGHTS])


def test_every_public_name_stays():
    public = PINS["public"]
    assert set(public["names"]) <= set(hotscan.__all__)
    assert set(public["result"]) <= set(dir(hotscan.load(STORED / "result")))
    for function, names in public["positional"].items():
        assert list(inspect.signature(getattr(hotscan, function)).parameters)[: len(names)] == names


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_stays_and_is_a_keyword(command, desk):
    flags = PINS["public"]["flags"][command]
    assert flags.items() <= flags_of(command).items()
    keywords = {flag[2:].replace("-", "_").replace("from", "from_"): None for flag in flags if flag != "--json"}
    sources = [desk / f"{'scan' if command == 'run' else 'nightly'}.toml"] * (command not in ("demo", "simulate"))
    with pytest.raises(hotscan.InputError, match="no setting 'the_last'"):  # so all before it are known
        getattr(hotscan, command)(*sources, **keywords, the_last=1)
