"""A user of the program as of 74cec5a: every command, flag and exit status that is new since b9a507c."""

import csv
import json
import resource
import signal
import subprocess
import time
from pathlib import Path

import pytest

PROBLEMS = Path(__file__).resolve().parents[1] / "problems"
LOOKBACK = PROBLEMS / "lookback.toml"
MARKET = PROBLEMS / "market.toml"
TRADES = PROBLEMS / "trades.csv"
CHAIN = PROBLEMS / "chain.csv"
CLAIMS = (PROBLEMS / "desk.xlsx", "--column amount --sheet claims --skip-zeros")
INSURER = "--claims-per-year 5 --horizon 1 --loading 0.1 --capital 10"
COMMON = "--seed 7 --threads 2 --json"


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


def test_help_and_list(start):
    assert "calibrate" in printed(start("calibrate --help"))
    listed = printed(start("list"))
    assert all(name in listed for name in ("touch", "contract", "pareto", "weibull"))


def test_targets(start):
    found = result(start("estimate", LOOKBACK, "--relative 0.01 --method auto", COMMON))
    assert (found["converged"], found["target_rmse"], found["target_relative"]) == (True, None, 0.01)
    # Of two targets, the looser holds.
    found = result(start("estimate", LOOKBACK, "--relative 1e-9 --rmse 0.2", COMMON))
    assert (found["results"][0]["reached"], found["results"][0]["target_rmse"]) == (True, 0.2)


def test_a_result_can_be_run_again(start, tmp_path):
    first = result(start("estimate", MARKET, "--trades", TRADES, "--rmse 0.1", COMMON))
    (tmp_path / "again.json").write_text(json.dumps(first["problem"]), encoding="utf-8")
    assert result(start("estimate again.json --rmse 0.1", COMMON))["results"] == first["results"]


def test_a_book_as_csv(start, tmp_path):
    flags = "--rmse 0.1 --greeks delta --greek-relative 0.2 --csv prices.csv --report run.html"
    found = result(start("estimate", MARKET, "--trades", TRADES, flags, COMMON))
    table = list(csv.DictReader((tmp_path / "prices.csv").read_text(encoding="utf-8").splitlines()))
    assert [row["name"] for row in table] == ["call", "double barrier", "seasoned Asian", "autocallable"]
    assert [row["type"] for row in table] == ["european", "barrier", "asian", "contract"]
    for row, outcome in zip(table, found["results"], strict=True):
        for key in ("estimate", "rmse", "std_error", "bias", "target_rmse"):
            assert float(row[key]) == outcome[key]
        assert [float(row["interval_low"]), float(row["interval_high"])] == outcome["interval"]
        delta = outcome["greeks"]["delta"]
        assert (float(row["delta"]), float(row["delta_rmse"])) == (delta["estimate"], delta["rmse"])
        assert (row["method"], row["reached"], row["delta_reached"]) == (outcome["method"], "true", "true")
    assert float(table[0]["maturity"]) == pytest.approx(400 / 365)
    assert float(table[0]["implied_volatility"]) == found["results"][0]["implied_volatility"]
    assert holds(tmp_path / "run.html", "<html")
    assert "autocallable" in printed(
        start("estimate", MARKET, "--trades", TRADES, "--rmse 0.1 --show-levels")
    )


@pytest.mark.parametrize("out", ["market.toml", "market.json"])
def test_calibrate(start, tmp_path, out):
    flags = f"--model brownian,nig --max-seconds 600 --out {out} --report run.html"
    found = json.loads(printed(start("calibrate", CHAIN, flags, COMMON)))
    assert [fit["model"]["type"] for fit in found["fits"]] == ["nig", "brownian"]
    assert holds(tmp_path / "run.html", "<html")
    priced = result(start("estimate", out, "--trades", TRADES, "--rmse 0.2", COMMON))
    assert priced["problem"]["model"]["alpha"] == pytest.approx(found["problem"]["model"]["alpha"], rel=1e-4)


def test_calibrate_knows_its_models(start):
    names = {"brownian", "merton", "kou", "variance-gamma", "nig", "meixner", "cgmy", "tempered-stable"}
    found = json.loads(printed(start("calibrate", CHAIN, "--model all --json")))
    # A fit may be left out, with a warning.
    assert {"nig"} < {fit["model"]["type"] for fit in found["fits"]} <= names
    assert "nig" in printed(start("calibrate", CHAIN, "--model", ",".join(sorted(names))))


def test_studies_take_a_limit_on_time(start):
    found = result(start("compare", LOOKBACK, "--rmse 0.5 --couplers comonotonic --max-seconds 600", COMMON))
    assert not found["interrupted"]
    assert {"version", "problem", "drift", "functional", "cutoffs"} <= set(found)
    assert {"std_error", "alpha", "beta", "gamma"} <= set(found["exponents"][0])
    found = result(start("couple", LOOKBACK, "--k 4 --paths 64 --grid 16 --max-seconds 600", COMMON))
    assert not found["interrupted"]
    assert {"version", "problem", "drift"} <= set(found)
    found = result(start("model-risk", *CLAIMS, INSURER, "--max-seconds 600", COMMON))
    assert (found["interrupted"], found["claims"]) == (False, 39)
    assert {"version", "problem", "drift"} <= set(found)
    (own,) = [point["ruin"] for point in found["curve"] if point["capital"] == 10]
    assert own["brownian"] == pytest.approx(found["ruin"]["brownian"])


def test_a_table_that_cannot_be_written_is_status_1(start):
    def allow_only_small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    flags = "--rmse 0.2 --csv prices.csv"
    assert result(start("estimate", LOOKBACK, flags, COMMON, preexec_fn=allow_only_small_files), 1)[
        "converged"
    ]


@pytest.mark.parametrize(
    "line",
    [
        ("estimate", LOOKBACK),
        ("estimate", LOOKBACK, "--relative -1"),
        ("estimate", LOOKBACK, "--rmse 0.2 --method no-such-method"),
        ("estimate", LOOKBACK, "--rmse 0.2 --method sticks --coupler dyadic"),
        ("estimate", LOOKBACK, "--rmse 0.2 --greeks no-such-greek"),
        ("estimate", LOOKBACK, "--rmse 0.2 --greeks delta --greek-relative -1"),
        ("estimate", LOOKBACK, "--rmse 0.2 --csv no/such/folder.csv"),
        ("estimate", MARKET, "--rmse 0.2 --trades no-such-file.csv"),
        ("estimate", MARKET, "--rmse 0.2 --trades", CHAIN),
        ("calibrate no-such-file.csv --model nig",),
        ("calibrate", CHAIN, "--model no-such-model"),
        ("calibrate", CHAIN, "--model nig --spot -1"),
    ],
)
def test_bad_input_is_status_2(start, line):
    assert printed(start(*line), 2) == ""


def test_a_study_that_runs_out_of_time_is_status_3(start):
    flags = "--k 4 --paths 1e6 --grid 4096 --max-seconds 0.1"
    assert result(start("couple", LOOKBACK, flags, COMMON), 3)["interrupted"]


@pytest.mark.parametrize(("sent", "status"), [(signal.SIGTERM, 143), (signal.SIGHUP, 129)])
def test_a_signal_is_in_the_status(start, tmp_path, sent, status):
    # Under `nohup`, the program would inherit an ignored SIGHUP.
    def heed():
        signal.signal(sent, signal.SIG_DFL)

    flags = "--rmse 1e-4 --coupler dyadic --max-seconds 60 --checkpoint run.json"
    process = start("estimate", LOOKBACK, flags, COMMON, preexec_fn=heed)
    while not (tmp_path / "run.json").exists() and process.poll() is None:
        time.sleep(0.01)
    process.send_signal(sent)
    assert result(process, status)["stop"] == "interrupted"
