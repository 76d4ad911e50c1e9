"""The command that wrote a stored result still gives its fields, and its values within their errors."""

import json
import math
import subprocess
from pathlib import Path

import pytest

RELEASES = Path(__file__).resolve().parents[1] / "releases"
RUNS = [
    pytest.param(index.parent, entry, id=f"{index.parent.name}/{entry['result']}")
    for index in sorted(RELEASES.glob("*/results.json"))
    for entry in json.loads(index.read_bytes())
]

# Whether these can be known depends on the draws, so `null` may stand for a number.
DIAGNOSTICS = {"alpha", "beta", "gamma", "kurtosis", "consistency", "fitted"}


def assert_fields(found, stored, place="result"):
    """Every stored field is there with its type. A list may change its length, but not become empty."""
    if stored is None or (found is None and place.rpartition(".")[2] in DIAGNOSTICS):
        return
    assert type(found) is type(stored), place
    if isinstance(stored, dict):
        for key in stored:
            assert key in found, f"{place}.{key}"
            assert_fields(found[key], stored[key], f"{place}.{key}")
    elif place.endswith(".warnings"):
        assert all(isinstance(warning, str) for warning in found)
    elif isinstance(stored, list) and stored:
        assert found, place
        for index, item in enumerate(found):
            assert_fields(item, stored[min(index, len(stored) - 1)], f"{place}[{index}]")


def assert_same(found, stored, keys):
    """These do not depend on the draws."""
    for key in keys.split():
        value = stored[key]
        assert found[key] == (pytest.approx(value, rel=1e-6) if isinstance(value, float) else value), key


def assert_agree(found, stored, key, error):
    assert abs(found[key] - stored[key]) <= 4 * math.hypot(error(found), error(stored)), key


def pairs(found, stored, key):
    return zip(found[key], stored[key], strict=True)


def option(arguments, flag):
    return arguments[arguments.index(flag) + 1] if flag in arguments else None


def assert_holds(found, stored, place, rel=1e-6):
    """A table of a problem has all that it had, and may have more keys."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(found[key], value, f"{place}.{key}", rel)
    elif isinstance(stored, list):
        for item, value in zip(found, stored, strict=True):
            assert_holds(item, value, place, rel)
    else:
        assert found == (pytest.approx(stored, rel=rel) if isinstance(stored, float) else stored), place


def allowed_error(stored, index, estimate):
    """What the functional's own target allows, or else the run's."""
    functional = stored.get("problem", {}).get("functional", {})
    own = functional[index] if isinstance(functional, list) else functional
    rmse, relative = own.get("rmse"), own.get("relative")
    if rmse is None and relative is None:
        rmse, relative = stored["target_rmse"], stored.get("target_relative")
    return max(rmse or 0, (relative or 0) * abs(estimate))


def check_estimate(found, stored, arguments):
    assert_same(found, stored, "converged stop target_rmse")
    assert found.get("target_relative") == stored.get("target_relative")
    for key in {"problem", "drift"} & stored.keys():
        assert_holds(found[key], stored[key], key)
    # Only a method that was asked for is promised.
    if option(arguments, "--method"):
        assert_same(found, stored, "method")
    for index, (new, old) in enumerate(pairs(found, stored, "results")):
        assert_same(new, old, "name")
        assert new["rmse"] <= allowed_error(stored, index, new["estimate"])
        assert_agree(new, old, "estimate", lambda outcome: outcome["rmse"])
        assert new["greeks"].keys() == old.get("greeks", {}).keys()
        for name, greek in new["greeks"].items():
            # No stored Greek is so near 0 that its target is absolute.
            assert greek["rmse"] <= float(option(arguments, "--greek-relative")) * abs(greek["estimate"]), (
                name
            )
            assert_agree(greek, old["greeks"][name], "estimate", lambda greek: greek["rmse"])


def check_calibrate(found, stored, arguments):
    """No stored fit is at a bound, so its least squares have one answer."""
    assert_same(found, stored, "fit interrupted")
    for new, old in pairs(found, stored, "fits"):
        assert_same(new, old, "today quotes")
        for key in ("model", "market"):
            assert_holds(new[key], old[key], key, rel=1e-3)
        for key in ("price_rmse", "volatility_rmse"):
            assert new[key] == pytest.approx(old[key], rel=1e-2), key
        for points in pairs(new, old, "points"):
            assert_same(*points, "maturity strike option price volatility")


def check_levels(found, stored, arguments):
    assert_same(found, stored, "coupler target_rmse")
    for outcomes in pairs(found, stored, "results"):
        for new, old in pairs(*outcomes, "levels"):
            assert_same(new, old, "level cutoff samples")
            assert_agree(new, old, "mean", lambda row: math.sqrt(row["variance"] / row["samples"]))
            assert_agree(new, old, "fine_mean", lambda row: math.sqrt(row["fine_variance"] / row["samples"]))


def check_compare(found, stored, arguments):
    for new, old in pairs(found, stored, "runs"):
        assert_same(new, old, "coupler rmse predicted")
        assert_agree(new, old, "estimate", lambda run: run["rmse"])
    for new, old in pairs(found, stored, "exponents"):
        assert_same(new, old, "coupler paper")


def check_couple(found, stored, arguments):
    assert_same(found, stored, "coupler mu4 corollary_k paths grid")
    for new, old in pairs(found, stored, "rows"):
        assert_same(new, old, "k")
        assert_agree(new, old, "rms_distance", lambda row: row["std_error"])


def check_model_risk(found, stored, arguments):
    assert_same(found, stored, "claims mean_claim claims_per_year horizon loading capital mu4")
    assert_same(found["ruin"], stored["ruin"], "brownian")
    assert_agree(
        found["ruin"], stored["ruin"], "compound_poisson", lambda ruin: ruin["compound_poisson_rmse"]
    )
    # The radius belongs to the k that was chosen, and a better coupling may shrink it.
    assert found["radius"] <= stored["radius"] + 4 * math.hypot(
        found["radius_std_error"], stored["radius_std_error"]
    )


CHECKS = {
    "estimate": check_estimate,
    "calibrate": check_calibrate,
    "levels": check_levels,
    "compare": check_compare,
    "couple": check_couple,
    "model-risk": check_model_risk,
}


@pytest.mark.parametrize(("release", "entry"), RUNS)
def test_result(program_path, release, entry):
    arguments = entry["arguments"].split()
    run = subprocess.run([program_path, *arguments, "--json"], cwd=release, capture_output=True, check=False)
    assert run.returncode == 0, run.stderr.decode()
    found, stored = json.loads(run.stdout), json.loads((release / entry["result"]).read_bytes())
    assert_fields(found, stored)
    assert_same(found, stored, "format" if arguments[0] == "calibrate" else "format seed")
    CHECKS[arguments[0]](found, stored, arguments)


@pytest.mark.parametrize("release", sorted(index.parent for index in RELEASES.glob("*/SHA256SUMS")))
def test_every_problem_file_is_run(release):
    entries = json.loads((release / "results.json").read_bytes())
    run = {word for entry in entries for word in entry["arguments"].split() if word.startswith("problems/")}
    assert {f"problems/{file.name}" for file in release.glob("problems/[!.]*")} == run
