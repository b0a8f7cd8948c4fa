"""Small random studies against the answers of SaTScan 10.3.2. To record those, run this file with SATSCAN_BIN set."""

import gzip
import json
import tempfile
from pathlib import Path

import pytest

from parameter_files import UNTESTED, output_of, run_ours, run_theirs, verdict, write_study

ANSWERS = Path(__file__).with_name("answers.json.gz")
SEEDS = range(60)


@pytest.fixture(scope="module")
def answers():
    return json.loads(gzip.decompress(ANSWERS.read_bytes()))


@pytest.mark.parametrize("seed", [pytest.param(seed, marks=[pytest.mark.long] * (seed >= 15)) for seed in SEEDS])
def test_the_text_and_all_tables_are_satscans(seed, answers, tmp_path):
    ours, theirs = output_of(run_ours, write_study(tmp_path, seed), *UNTESTED), answers[seed]
    assert verdict(ours, theirs) in ("same", "tie") if theirs else ours is None


def recorded(seed):
    with tempfile.TemporaryDirectory() as folder:
        return output_of(run_theirs, write_study(Path(folder), seed), *UNTESTED)


if __name__ == "__main__":
    ANSWERS.write_bytes(gzip.compress(json.dumps(list(map(recorded, SEEDS))).encode(), mtime=0))
