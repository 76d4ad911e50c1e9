"""The three forms of a problem."""

import dataclasses
import math
import re
from decimal import Decimal

import numpy as np
import pytest
from common import CGMY, CLAIMS_FILE, SUPREMUM, SUPREMUM_FILE, assert_near, normal_cdf, numbers

import levymc
from levymc import functionals, models


def test_every_form_gives_the_same_bits():
    loose = {
        "horizon": np.int64(1),
        "model": {
            "type": np.str_("cgmy"),
            "c": Decimal("0.05"),
            "g": np.float32(1),
            "m": np.array(1),
            "y": 1.5,
        },
        "market": None,
        "functional": ({"type": "supremum", "name": None},),
    }
    typed = levymc.Problem(models.CGMY(0.05, 1, 1, 1.5), functionals.Supremum())
    mixed = {"model": typed.model, "functional": {"type": "supremum"}}
    expected = numbers(levymc.estimate(SUPREMUM_FILE, 1e-2, seed=1))
    for problem in [str(SUPREMUM_FILE), SUPREMUM, loose, typed, mixed]:
        assert numbers(levymc.estimate(problem, 1e-2, seed=1)) == expected


def test_typed_options_give_black_scholes_prices():
    problem = levymc.Problem(
        models.Brownian(sigma=0.2),
        [functionals.European("call", 100), functionals.Digital("put", 100, name="binary")],
        market=levymc.Market(spot=100, rate=0.05),
    )
    call, binary = levymc.estimate(problem, 0.02, seed=1).results
    assert (call.name, binary.name) == ("european call 100", "binary")
    assert_near(call, 100 * normal_cdf(0.35) - 100 * math.exp(-0.05) * normal_cdf(0.15))
    assert_near(binary, math.exp(-0.05) * normal_cdf(-0.15))


def test_typed_objects_cover_the_programs_list(program):
    classes = [getattr(module, name) for module in (models, functionals) for name in module.__all__]
    typed = {
        (kind._type, issubclass(kind, models.Jumps)): {key.name for key in dataclasses.fields(kind)}
        for kind in classes
        if kind._type
    }
    # A model and a law of jumps may have one name.
    headings = r"^(?:Jump laws|Functionals|Several assets)"
    *sections, system = re.split(headings, program("list").stdout, flags=re.MULTILINE)
    for table, kind in [("asset", levymc.Asset), ("state", levymc.State)]:
        keys = re.findall(r"\w+", re.search(rf"\[\[{table}\]\](.*)", system)[1])
        assert set(keys) == {"name"} | {key.name for key in dataclasses.fields(kind)}
    listed = {
        (name, place == 1): set(re.findall(r"\w+", first_line)) if has_keys else set()
        for place, section in enumerate(sections)
        for name, first_line, has_keys in re.findall(r"^  (\S+) +(.*)(\n {20})?", section, re.MULTILINE)
    }
    assert set(listed) == set(typed)
    common = {"mean", "drift", "deductible", "limit", "name", "maturity", "rmse", "relative"}
    for kind, keys in listed.items():
        assert keys <= typed[kind] <= keys | common | {"statistic", "probability", "on"}


def test_a_claims_file_is_found_from_the_working_directory(monkeypatch):
    monkeypatch.chdir(CLAIMS_FILE.parent)
    model = models.CompoundPoisson(2, models.EmpiricalJumps(CLAIMS_FILE.name, "amount"), drift=0)
    result = levymc.estimate(levymc.Problem(model, functionals.Supremum()), 50, seed=1)
    exact = 2 * np.loadtxt(CLAIMS_FILE, delimiter=",", skiprows=1, usecols=1).mean()
    assert result.estimate == pytest.approx(exact, abs=4 * result.rmse, rel=1e-9)


@pytest.mark.parametrize("text", ["[model]\ntype = 'cgmi'", "[model]\nc = 0,5", "horizn = 1", None])
def test_errors_are_the_programs(program, tmp_path, text):
    file = tmp_path / "problem.toml"
    if text is not None:
        file.write_text(text)
    with pytest.raises(ValueError, match=r"\w") as caught:
        levymc.estimate(file, 1e-2)
    assert program("estimate", file, "--rmse", 1e-2).stderr == f"error: {caught.value}\n"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": CGMY | {"c": math.nan}}, r"model\.c = .*nan.*finite"),
        ({"model": CGMY | {"c": np.float32("inf")}}, r"model\.c = .*inf.*finite"),
        ({"model": CGMY | {"c": 10**400}}, r"model\.c = .*finite"),
        ({"model": CGMY | {"c": 1j}}, r"model\.c = 1j"),
        ({"model": CGMY | {"c": np.ones(2)}}, r"model\.c = .*finite"),
        ({"model": CGMY | {"c": None}}, r"model\.c is missing"),
        ({"model": CGMY | {"difusion": 1}}, "did you mean `diffusion`"),
        ({"model": models.CGMY(1, 1, 1, 2)}, r"model\.y = 2"),
        ({"functional": [None]}, r"functional\[1\] = None"),
        ({"functional": len}, "wrap a function in levymc.Functional"),
        ({"functional": None}, "functional is missing"),
    ],
)
def test_a_bad_value_is_refused_with_its_key(change, message):
    with pytest.raises(ValueError, match=message):
        levymc.estimate(SUPREMUM | change, 1e-2)


def test_what_is_no_problem_is_refused():
    cycle = {}
    cycle["model"] = cycle
    with pytest.raises(ValueError, match="nested too deeply"):
        levymc.estimate(cycle, 1e-2)
    with pytest.raises(TypeError, match="not Brownian"):
        levymc.estimate(models.Brownian(1), 1e-2)


def test_a_model_that_was_read_before_keeps_nothing_of_its_last_problem():
    def variance(model):
        square = {"type": "expression", "formula": "x_end^2"}
        return levymc.estimate({"model": model, "functional": square}, relative=0.01, seed=1).results[0]

    for _ in range(2):
        for delta in range(1, 20):
            nig = {"type": "nig", "alpha": 2, "beta": 0, "delta": delta}
            assert_near(variance(nig | {"diffusion": 3}), delta / 2 + 9)
            assert_near(variance(nig), delta / 2)
