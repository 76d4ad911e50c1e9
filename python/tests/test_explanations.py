"""A plan is explained alike by the program and the package."""

import json
import pickle

from common import SUPREMUM, SUPREMUM_FILE, numbers

import levymc


def test_the_package_explains_as_the_program_does(program):
    arguments = ("estimate", SUPREMUM_FILE, "--rmse", 0.01, "--seed", 1, "--explain")
    run = levymc.estimate(SUPREMUM_FILE, 0.01, seed=1, explain=True)
    assert numbers(run) == numbers(program(*arguments, "--json").stdout)
    assert run.explanation[-1].numbers == json.loads(run.to_json())["explanation"][-1]["numbers"]
    assert pickle.loads(pickle.dumps(run)).explanation == run.explanation
    printed = program(*arguments).stdout
    assert all(decision.choice in printed for decision in run.explanation)
    assert levymc.estimate(SUPREMUM_FILE, 0.01, seed=1).explanation == []


def test_a_name_stays_text():
    problem = SUPREMUM | {"functional": {"type": "supremum", "name": "<b>\x1b[31m"}}
    run = levymc.estimate(problem, 0.01, seed=1, explain=True)
    assert "Planning &lt;b&gt;" in run.to_html()
    assert "\x1b" not in repr(run)
