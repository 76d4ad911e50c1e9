"""Claims as users hold them, and slips in a problem."""

import json
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import levymc
from levymc import functionals, models

TERMS = {"horizon": 1, "loading": 0.1, "capital": 1e3, "claims_per_year": 400, "seed": 1}
TEXT = ["1.234", "12.000"]


@pytest.mark.parametrize(
    "claims",
    [
        TEXT,
        *(pd.Series(TEXT, dtype=kind) for kind in (None, object, "string", "category")),
        pd.Series([5.0, "12.000"]),
        pd.Index(TEXT),
        np.array([b"1.234", b"12.000"], dtype=object),
    ],
)
def test_text_is_refused_however_it_is_held(claims):
    with pytest.raises(ValueError, match="claims must be an array of real numbers"):
        levymc.model_risk(claims, **TERMS)


def test_numbers_held_as_objects_are_read():
    sizes = pd.Series([Decimal("1.5"), 2, np.float32(4)])
    assert levymc.model_risk(sizes, **TERMS).mean_claim == 2.5


@pytest.mark.long
def test_zeros_are_counted_and_can_be_skipped(tmp_path, program):
    sizes, file = [0, 1, 0, 0, 4, 0], tmp_path / "policies.csv"
    pd.DataFrame({"paid": sizes}).to_csv(file)
    with pytest.warns(levymc.ResultWarning, match="4 of the 6 amounts are 0"):
        levymc.model_risk(sizes, **TERMS)

    flags = [f"--{key.replace('_', '-')}={value}" for key, value in TERMS.items()]
    printed = json.loads(
        program("model-risk", file, "--column=paid", "--skip-zeros", "--json", *flags).stdout
    )
    radius = levymc.model_risk([1, 4], **TERMS).radius
    assert printed["radius"] == radius
    assert levymc.model_risk(sizes, skip_zeros=True, **TERMS).radius == radius
    assert levymc.model_risk(file, column="paid", skip_zeros=True, **TERMS).radius == radius
    with pytest.raises(ValueError, match=r"claims\[2\] = -1"):
        levymc.model_risk([0, 1, -1], skip_zeros=True, **TERMS)

    model = models.CompoundPoisson(2, models.EmpiricalJumps(file, "paid", skip_zeros=True), drift=0)
    total = levymc.estimate(levymc.Problem(model, functionals.Terminal()), 0.02, seed=1).results[0]
    assert abs(total.estimate - 5) <= 3.5 * total.rmse + 1e-9


def test_a_sheet_is_passed_on(tmp_path):
    file = tmp_path / "claims.csv"
    file.write_text("paid\n1\n")
    with pytest.raises(ValueError, match='no sheet "Fire"'):
        levymc.model_risk(file, column="paid", sheet="Fire", **TERMS)
    model = models.CompoundPoisson(2, models.EmpiricalJumps(file, "paid", sheet="Fire"))
    with pytest.raises(ValueError, match='no sheet "Fire"'):
        levymc.sample_paths(levymc.Problem(model), paths=1, steps=1)


@pytest.mark.parametrize(
    ("sigma", "level", "message"), [(0.15, 0.9, "is a log return"), (20, -0.1, "sigma = 20 is read as 2000%")]
)
def test_slips_in_a_market_are_warned_of(sigma, level, message):
    problem = levymc.Problem(
        models.Brownian(sigma), functionals.Crossing(level), market=levymc.Market(0.85, 0)
    )
    with pytest.warns(levymc.ResultWarning, match=message):
        levymc.levels(problem, 100, seed=1)


def test_control_characters_are_escaped_in_errors_and_warnings(tmp_path):
    name = "a\x1b[2J\x9b\u202e"
    (tmp_path / name).write_text("title\npaid\n1\n")
    model = models.CompoundPoisson(2, models.EmpiricalJumps(tmp_path / name, "paid"))
    with pytest.warns(levymc.ResultWarning) as warned:
        run = levymc.estimate(levymc.Problem(model, functionals.Crossing(1e6, name=name)), 0.1, seed=1)
    with pytest.raises(ValueError, match="cannot read") as refused:
        levymc.estimate(f"no {name}", 0.1)
    for shown in [repr(run), str(refused.value), *(str(warning.message) for warning in warned)]:
        assert shown.replace("\n", "").isprintable()
    assert run.results[0].name == name
