"""A user of the program as of b9a507c: every command, flag and exit status."""

import csv
import json
import resource
import signal
import subprocess
import time
from pathlib import Path

import pytest

PROBLEMS = Path(__file__).resolve().parents[1] / "problems"
SUPREMUM = PROBLEMS / "coupled.toml"
JUMPS = PROBLEMS / "truncated-stable.toml"
COMMON = "--seed 7 --threads 2 --json"
COUPLERS = ["independent", "reordering", "comonotonic", "dyadic"]
ENDPOINTS = ["fourier", "empirical", "batch", "independent"]


@pytest.fixture
def start(program_path, tmp_path):
    """Starts the program in an empty folder. A path is one argument, and text is split at its spaces."""

    def start(*parts, **settings):
        words = [word for part in parts for word in (part.split() if isinstance(part, str) else [part])]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
        return subprocess.Popen([program_path, *words], cwd=tmp_path, **pipes, **settings)

    return start


def printed(process, status=0):
    try:
        out, errors = process.communicate(timeout=300)
    finally:
        process.kill()
    assert process.returncode == status, errors
    return out


def result(process, status=0):
    found = json.loads(printed(process, status))
    assert found["seed"] == 7
    return found


def holds(file, text):
    return text in file.read_text(encoding="utf-8")


def test_help_version_and_list(start):
    for line in ("--version", "-V", "--help", "-h", "help", "help estimate"):
        assert "levymc" in printed(start(line))
    for command in ("estimate", "levels", "compare", "couple", "model-risk", "paper", "list"):
        assert command in printed(start(command, "--help"))
    assert "cgmy" in printed(start("list"))


def test_estimate(start, tmp_path):
    flags = "--rmse 3e-3 --max-seconds 600 --max-levels 20 --checkpoint run.json --report run.html"
    found = result(start("estimate", SUPREMUM, flags, "--coupler auto", COMMON))
    assert (found["converged"], found["stop"], found["target_rmse"]) == (True, "converged", 3e-3)
    assert holds(tmp_path / "run.html", "<html")
    # The seed comes from the checkpoint.
    assert result(start("estimate", SUPREMUM, "--rmse=2e-3 --checkpoint=run.json --json"))["converged"]
    assert "supremum" in printed(start("estimate", SUPREMUM, "--rmse 3e-3"))


@pytest.mark.parametrize("coupler", COUPLERS)
def test_couplers(start, coupler):
    for command, problem, flags in [
        ("estimate", SUPREMUM, "--rmse 1e-2"),
        ("levels", SUPREMUM, "--samples 100 --cutoffs 0.2,0.1"),
        ("couple", JUMPS, "--k 4 --paths 64 --grid 16"),
    ]:
        assert result(start(command, problem, flags, "--coupler", coupler, COMMON))["coupler"] == coupler


@pytest.mark.parametrize("endpoint", ENDPOINTS)
def test_endpoints(start, endpoint):
    for command, problem, flags in [
        ("estimate", SUPREMUM, "--rmse 1e-2"),
        ("levels", SUPREMUM, "--samples 100 --cutoffs 0.2,0.1"),
        ("couple", JUMPS, "--k 4 --paths 64 --grid 16"),
    ]:
        found = result(start(command, problem, flags, "--coupler reordering --endpoint", endpoint, COMMON))
        assert found["coupler"] == "reordering"


def test_levels(start, tmp_path):
    found = result(start("levels", SUPREMUM, "--samples 4e2 --cutoffs 0.2,0.1 --report run.html", COMMON))
    assert [(row["cutoff"], row["samples"]) for row in found["results"][0]["levels"]] == [
        (0.2, 400),
        (0.1, 400),
    ]
    assert holds(tmp_path / "run.html", "<html")
    assert "supremum" in printed(start("levels", SUPREMUM, "--samples 32"))


def test_compare(start, tmp_path):
    names, nig = [*COUPLERS, "auto", "plain"], PROBLEMS / "nig.toml"
    flags = f"--rmse 1e-2,5e-3 --couplers {','.join(names)} --svg costs.svg --report run.html"
    runs = result(start("compare", nig, flags, COMMON))["runs"]
    assert {(run["coupler"], run["rmse"]) for run in runs} == {(c, e) for c in names for e in (1e-2, 5e-3)}
    assert holds(tmp_path / "costs.svg", "<svg")
    assert holds(tmp_path / "run.html", "<html")
    assert "reordering" in printed(start("compare", nig, "--rmse 1e-2"))


def test_couple(start, tmp_path):
    flags = "--k 4,4x2 --paths 64 --grid 16 --csv pairs.csv --csv-pairs 2 --report run.html"
    found = result(start("couple", JUMPS, flags, COMMON))
    assert ([row["k"] for row in found["rows"]], found["paths"], found["grid"]) == (["4", "4x2"], 64, 16)
    rows = list(csv.DictReader((tmp_path / "pairs.csv").read_text(encoding="utf-8").splitlines()))
    assert {"pair", "time", "levy", "brownian"} <= set(rows[0])
    assert len(rows) == 2 * 17
    assert holds(tmp_path / "run.html", "<html")
    assert printed(start("couple", JUMPS, "--grid 16"))
    found = result(start("couple", JUMPS, "--k 4", COMMON))
    assert (found["paths"], found["grid"]) == (1000, 4096)


def test_model_risk(start, tmp_path):
    # The stored result's command has --date-column and --date-order.
    reading = "--column amount --decimal comma --delimiter ; --encoding windows-1252"
    flags = "--claims-per-year 5 --horizon 0.5 --loading 0.1 --capital 1 --report run.html"
    found = result(start("model-risk", PROBLEMS / "claims.csv", reading, flags, COMMON))
    assert [found[key] for key in ("claims", "horizon", "loading", "capital")] == [60, 0.5, 0.1, 1]
    assert holds(tmp_path / "run.html", "<html")


def test_a_file_that_cannot_be_written_is_status_1(start):
    def allow_only_small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    process = start(
        "estimate", SUPREMUM, "--rmse 1e-2 --report run.html", COMMON, preexec_fn=allow_only_small_files
    )
    assert result(process, 1)["converged"]


@pytest.mark.parametrize(
    "line",
    [
        ("no-such-command",),
        ("estimate no-such-file.toml --rmse 1e-2",),
        ("estimate", PROBLEMS / "claims.csv", "--rmse 1e-2"),
        ("estimate", SUPREMUM, "--rmse -1"),
        ("estimate", SUPREMUM, "--rmse 1e-2 --no-such-flag"),
        ("estimate", SUPREMUM, "--rmse 1e-2 --report no/such/folder.html"),
        ("levels", SUPREMUM, "--samples 0"),
        ("compare", SUPREMUM, "--rmse 1e-2 --couplers no-such-coupler"),
        ("couple", JUMPS, "--paths -1"),
        ("model-risk no-such-file.csv --column a --claims-per-year 1 --horizon 1 --loading 0 --capital 1",),
        ("paper --out", SUPREMUM / "not a folder"),
    ],
)
def test_bad_input_is_status_2(start, line):
    assert printed(start(*line), 2) == ""


def test_a_missed_target_is_status_3(start):
    found = result(start("estimate", SUPREMUM, "--rmse 1e-5 --coupler dyadic --max-seconds 0.1", COMMON), 3)
    assert (found["converged"], found["stop"]) == (False, "time-limit")
    found = result(start("estimate", SUPREMUM, "--rmse 1e-3 --coupler dyadic --max-levels 1", COMMON), 3)
    assert not found["converged"]


def interrupt(process, sign_of_life, seconds=0):
    while not sign_of_life.exists() and process.poll() is None:
        time.sleep(0.01)
    time.sleep(seconds)
    process.send_signal(signal.SIGINT)
    return result(process, 130)


def test_an_interrupt_is_status_130(start, tmp_path):
    process = start(
        "estimate", SUPREMUM, "--rmse 1e-5 --coupler dyadic --max-seconds 60 --checkpoint run.json", COMMON
    )
    assert interrupt(process, tmp_path / "run.json")["stop"] == "interrupted"


def test_paper(start, tmp_path):
    # Even the quick run takes half a minute, so it is cut short.
    found = interrupt(start("paper --out paper --quick", COMMON), tmp_path / "paper", seconds=1)
    assert (found["quick"], found["interrupted"]) == (True, True)
    assert {"format", "seconds", "figures"} <= set(found)
    assert all({"place", "title", "method", "findings", "charts"} <= set(one) for one in found["figures"])
    assert holds(tmp_path / "paper/index.html", "<html")
