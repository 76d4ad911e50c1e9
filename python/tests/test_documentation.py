"""The examples and the code in the documentation run, and the stub describes the native module."""

import subprocess
import sys

import pytest
from common import ROOT
from pages import PAGES, Reader, blocks_of, blocks_on

EXAMPLES = sorted((ROOT / "examples/python").glob("*.py"))
LONG_PAGES = {
    "docs/commands.md",
    "docs/comparison.md",
    "docs/long-runs.md",
    "docs/paper.md",
    "docs/reports.md",
}


def run_python(*arguments):
    subprocess.run([sys.executable, *arguments], cwd=ROOT, check=True)


def pages_with_code():
    for page in PAGES:
        blocks = [block for block in blocks_on(page) if not block.needs_tools()]
        if any(block.language in ("sh", "toml", "python") for block in blocks):
            yield pytest.param(blocks, id=page, marks=[pytest.mark.long] if page in LONG_PAGES else [])


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_an_example_runs(example):
    run_python(example)


@pytest.mark.parametrize("blocks", list(pages_with_code()))
def test_a_page_can_be_followed(blocks, tmp_path):
    Reader(tmp_path).follow(blocks)


@pytest.mark.parametrize("page", PAGES)
def test_no_block_escapes_the_reader(page):
    blocks = blocks_on(page)
    assert 2 * len(blocks) == (ROOT / page).read_text("utf-8").count("```")
    assert {block.language for block in blocks} <= {"sh", "toml", "python", "rust", "csv", "json", "text"}


@pytest.mark.parametrize(
    ("language", "text"),
    [
        ("sh", "levymc list\nlevymc estimate no-such-file.toml --rmse 1"),
        ("sh", "levymc no-such-command | cat"),
        ("sh", "levymc paper --no-such-flag   # takes some minutes"),
        ("toml", "model.type = 'no-such-model'\nfunctional.type = 'terminal'"),
        ("python", "import levymc\nlevymc.no_such_function()"),
    ],
)
def test_a_broken_page_fails(language, text, tmp_path):
    with pytest.raises(RuntimeError, match=r"no.such"):
        Reader(tmp_path).follow(blocks_of(f"```{language}\n{text}\n```\n"))


def test_the_stub_matches_the_native_module():
    run_python("-m", "mypy.stubtest", "levymc._native")
