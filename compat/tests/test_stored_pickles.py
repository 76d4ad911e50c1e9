"""Each stored pickle opens with the class and the attributes that the JSON file beside it records."""

import json
import math
import pickle
from pathlib import Path

import pytest

import levymc

RELEASES = Path(__file__).resolve().parents[1] / "releases"
PICKLES = sorted(RELEASES.glob("*/pickles/*.pickle"))


def assert_holds(found, stored):
    if isinstance(stored, dict):
        for name, value in stored.items():
            if name == "class":
                module, _, kind = value.rpartition(".")
                assert isinstance(found, getattr(getattr(levymc, module) if module else levymc, kind))
            else:
                assert_holds(found[name] if isinstance(found, dict) else getattr(found, name), value)
    elif isinstance(stored, list):
        for item, value in zip(found, stored, strict=True):
            assert_holds(item, value)
    elif stored == "NaN":
        assert math.isnan(found)
    else:
        assert (type(found), found) == (type(stored), stored)


@pytest.mark.parametrize("file", PICKLES, ids=lambda file: f"{file.parents[1].name}/{file.stem}")
def test_pickle(file):
    opened, stored = pickle.loads(file.read_bytes()), json.loads(file.with_suffix(".json").read_bytes())
    for one in (opened, pickle.loads(pickle.dumps(opened))):
        assert_holds(one, stored)
        assert repr(one)
        if "seed" in stored:
            assert json.loads(one.to_json())["seed"] == stored["seed"]
            assert "<html" in one.to_html()
            assert all(one.to_dict().values())
        elif isinstance(one, levymc.Calibration):
            assert json.loads(one.to_json())["problem"] == stored["problem"]
            assert "<html" in one.to_html()
            assert all(one.to_dict().values())
        elif isinstance(one, levymc.Problem):
            assert levymc.estimate(one, 1e-2, seed=1).converged
