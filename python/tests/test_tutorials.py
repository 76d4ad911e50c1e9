"""The tutorials' commands run, and give the figures that their prose quotes."""

import csv
import json
import re
import statistics
import tomllib

import pytest
from common import CLAIMS_FILE, ROOT
from pages import Reader, blocks_on

NUMBER = r"(\N{MINUS SIGN}?\d+(?:,\d{3})*(?:\.\d+)?%?)"


class Tutorial:
    """A page that has been followed in `folder`: each TOML block saved, and each command run, in order."""

    def __init__(self, page, folder):
        self.prose = " ".join((ROOT / page).read_text("utf-8").split())
        self.folder = folder
        reader = Reader(folder, flags=" --json")
        reader.follow(blocks_on(page))
        self.outputs = reader.outputs

    def output(self, step):
        return json.loads(self.outputs[step])

    def results(self, step):
        return {result["name"]: result for result in self.output(step)["results"]}

    def model(self, file):
        return tomllib.loads((self.folder / file).read_text("utf-8"))["model"]

    def quotes(self, phrase, estimate, rmse=0.0, **_):
        """The figure at the phrase's {} is the estimate, but for its rounding and the error of two runs."""
        (figure,) = re.findall(NUMBER.join(map(re.escape, phrase.split("{}"))), self.prose)
        scale = 0.01 if figure.endswith("%") else 1
        digits = figure.removesuffix("%").replace(",", "").replace("\N{MINUS SIGN}", "-")
        if "." in digits:
            last_place = 10 ** -len(digits.partition(".")[2])
        else:
            last_place = 10 ** (len(digits) - len(digits.rstrip("0")))
        assert abs(float(digits) * scale - estimate) <= last_place * scale / 2 + 4 * rmse, phrase


@pytest.fixture(scope="module")
def actuary(tmp_path_factory):
    return Tutorial("docs/tutorial-actuary.md", tmp_path_factory.mktemp("actuary"))


@pytest.fixture(scope="module")
def quant(tmp_path_factory):
    return Tutorial("docs/tutorial-quant.md", tmp_path_factory.mktemp("quant"))


@pytest.mark.parametrize("reader", ["actuary", "quant"])
def test_every_command_succeeds_and_writes_its_files(reader, request):
    tutorial = request.getfixturevalue(reader)
    assert tutorial.outputs
    for file in re.findall(r"--(?:out|csv|report) ([\w.]+)", tutorial.prose):
        assert (tutorial.folder / file).stat().st_size


def test_the_claims_are_as_described(actuary):
    rows = csv.DictReader(CLAIMS_FILE.read_text("utf-8").splitlines())
    claims = [float(row["amount"]) for row in rows]
    gross, layer = actuary.model("gross.toml"), actuary.model("layer.toml")["jumps"]
    actuary.quotes("has {} synthetic claims", len(claims))
    actuary.quotes("Their mean is {},", statistics.mean(claims))
    actuary.quotes("makes the premium {} a year", 1.1 * gross["intensity"] * statistics.mean(claims))
    actuary.quotes("makes the premium {} a year", -gross["drift"])
    assert gross["intensity"] == len(claims) / 5
    assert max(claims) < layer["deductible"] + layer["limit"]


def test_the_capital_is_as_quoted(actuary):
    gross = actuary.results(0)
    actuary.quotes("value at risk, is {}.", **gross["quantile"])
    actuary.quotes("of years, is {}.", **gross["shortfall"])
    actuary.quotes("the probability of ruin is {}.", **gross["ruin"])


def test_the_layer_costs_and_saves_what_is_quoted(actuary):
    gross, ceded = actuary.results(0)["quantile"], actuary.results(1)["ceded"]
    net = actuary.results(2)["net quantile"]
    charge = actuary.model("net.toml")["drift"] - actuary.model("gross.toml")["drift"]
    actuary.quotes("expected cost is {} a year", **ceded)
    actuary.quotes("the reinsurer charges {}.", charge)
    actuary.quotes("The quantile falls to {}.", **net)
    actuary.quotes("frees about {} of", gross["estimate"] - net["estimate"], gross["rmse"] + net["rmse"])
    actuary.quotes("takes {} a year", charge - ceded["estimate"], ceded["rmse"])


def test_the_fit_is_as_quoted(quant):
    fits, best = quant.output(0)["fits"], quant.model("market.toml")
    quant.quotes("uses {} quotes", fits[0]["quotes"])
    for fit in fits:
        quant.quotes(f"| `{fit['model']['type']}` | {{}} |", fit["volatility_rmse"])
    assert best["type"] == "nig"
    for key in ("alpha", "beta", "delta"):
        quant.quotes(f"`{key}` {{}}", best[key])


def test_the_prices_are_as_quoted(quant):
    prices = quant.results(1)
    rows = re.findall(r"\| ([\w -]+) \| [\d.]+ \| `(\w+)` \|", quant.prose)
    assert rows
    for name, method in rows:
        quant.quotes(f"| {name} | {{}} |", **prices[name])
        assert prices[name]["method"] == method


def test_the_greeks_are_as_quoted(quant):
    greeks = quant.results(2)["call"]["greeks"]
    quant.quotes("a delta of {} ", **greeks["delta"])
    quant.quotes("a gamma of {}.", **greeks["gamma"])
    quant.quotes("derivative by it is {}.", **greeks["model.delta"])
