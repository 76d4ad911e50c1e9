"""Follows a page of the documentation as a reader would: its blocks of code, in order and as written.

- `sh`: bash runs each command, which must succeed. One whose comment says "minutes" is only given a start.
- `toml`: saved, if its first line is a comment with a file's name, or else run, if it is a whole problem.
- `python`: all of a page's are run as one script.
- `rust`: run in a new project that depends on this repository, if it has a `main`. Rustdoc runs the rest.

The tests follow what needs only the program and the package. Run as a script, this follows the pages that
need other tools too, such as the README, for which nothing needs to have been built.
"""

import argparse
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import tomllib
import venv
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
PAGES = sorted(
    page.relative_to(ROOT).as_posix()
    for pattern in ("*.md", "compat/*.md", "crates/*/*.md", "docs/**/*.md")
    for page in ROOT.glob(pattern)
)

# Commands with these work on the checkout. The others run in a folder of their own, with the examples.
CHECKOUT_TOOLS = re.compile(r"(^|[|&;(] *)(cargo|git|pip|pytest|python|\./test\.sh)\b")
OTHER_TOOLS = re.compile(r"\| *jq\b")
# A command that takes minutes must succeed within this many seconds of being built, or else be running still.
PATIENCE = 15.0


@dataclass
class Block:
    language: str
    text: str

    def commands(self) -> list[str]:
        lines = self.text.replace("\\\n", "").splitlines() if self.language == "sh" else []
        return [line for line in lines if line.strip() and not line.startswith("#")]

    def is_program(self) -> bool:
        return self.language == "rust" and re.search(r"^fn main\(", self.text, re.MULTILINE) is not None

    def needs_tools(self) -> bool:
        return self.is_program() or any(
            CHECKOUT_TOOLS.search(command) or OTHER_TOOLS.search(command) for command in self.commands()
        )


def blocks_of(text: str) -> list[Block]:
    return [Block(*found) for found in re.findall(r"^```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)]


def blocks_on(page: str) -> list[Block]:
    return blocks_of((ROOT / page).read_text("utf-8"))


class Reader:
    """Works in an empty `folder`, and keeps what each command printed in `outputs`."""

    def __init__(self, folder: Path, *, patience: float = PATIENCE, flags: str = "", echo: bool = False):
        self.folder = folder
        self.patience = patience
        self.flags = flags
        self.echo = echo
        self.outputs: list[str] = []
        for copied in ("examples", "docs/images"):
            shutil.copytree(ROOT / copied, folder / copied)
        # What a page installs comes first, and is gone with the folder.
        path = [folder / "installed/bin", Path(sys.executable).parent, TARGET / "release", os.environ["PATH"]]
        self.environment = os.environ | {
            "PATH": os.pathsep.join(map(str, path)),
            "CARGO_INSTALL_ROOT": str(folder / "installed"),
            "CARGO_TARGET_DIR": str(TARGET),
            "BROWSER": "true",
        }

    def follow(self, blocks: list[Block]) -> None:
        for block in blocks:
            for command in block.commands():
                self.outputs.append(self.type_command(command))
            if block.language == "toml":
                self.take_problem(block.text)
            elif block.is_program():
                self.run_program(block.text)
        script = "\n".join(block.text for block in blocks if block.language == "python")
        if script:
            (self.folder / "page.py").write_text(script, "utf-8")
            self.run("python page.py", self.folder)

    def type_command(self, command: str) -> str:
        if command.startswith("pip ") and not (self.folder / "installed/bin/pip").exists():
            venv.create(self.folder / "installed", with_pip=True)
        where = ROOT if CHECKOUT_TOOLS.search(command) else self.folder
        takes_minutes = "minutes" in command.partition(" # ")[2]
        return self.run(command + self.flags, where, self.patience if takes_minutes else float("inf"))

    def take_problem(self, text: str) -> None:
        keys = tomllib.loads(text)
        named = re.match(r"# (\S+\.toml)\n", text)
        if named:
            (self.folder / named[1]).write_text(text, "utf-8")
        elif "functional" in keys and ("model" in keys or "driver" in keys):
            (self.folder / "page.toml").write_text(text, "utf-8")
            self.run("levymc estimate page.toml --relative 0.02 --seed 1", self.folder)

    def run_program(self, text: str) -> None:
        project = self.folder / "project"
        (project / "src").mkdir(parents=True, exist_ok=True)
        (project / "src/main.rs").write_text(text, "utf-8")
        (project / "Cargo.toml").write_text(
            '[package]\nname = "reader"\nedition = "2024"\n\n'
            f'[dependencies]\nlevymc = {{ git = "{ROOT.as_uri()}" }}\n',
            "utf-8",
        )
        # With the same versions, the libraries that the checkout has built serve again.
        shutil.copy(ROOT / "Cargo.lock", project)
        self.run("cargo run --release", project)

    def run(self, command: str, where: Path, patience: float = float("inf")) -> str:
        """Returns the standard output."""
        if self.echo:
            print(f"$ {command}", flush=True)
        out, errors = self.folder / ".stdout", self.folder / ".stderr"
        with out.open("wb") as stdout, errors.open("wb") as stderr:
            process = subprocess.Popen(
                ["bash", "-e", "-o", "pipefail", "-c", command],
                cwd=where,
                env=self.environment,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                process_group=0,
            )
        try:
            while command.startswith("cargo ") and process.poll() is None:
                if b"Running" in errors.read_bytes():
                    break
                time.sleep(0.2)
            status = process.wait(None if patience == float("inf") else patience)
        except subprocess.TimeoutExpired:
            status = 0
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()
        printed = out.read_text("utf-8", "replace")
        if status != 0:
            raise RuntimeError(
                f"`{command}` ended with status {status}:\n{printed}{errors.read_text('utf-8', 'replace')}"
            )
        if self.echo:
            print(printed, flush=True)
        return printed


def check_first_command(printed: str) -> None:
    """It has no seed, so it is allowed six times its target of 1e-4. The value is from Spitzer's identity."""
    estimate = re.search(r"^ *supremum +(\d\.\d+)", printed, re.MULTILINE)
    if not estimate or abs(float(estimate[1]) - 0.271802) > 6e-4 or "cutoff" not in printed:
        raise RuntimeError(f"the README's first command must print 0.2718 and its levels, not:\n{printed}")


def main() -> None:
    with_tools = [page for page in PAGES if any(block.needs_tools() for block in blocks_on(page))]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("pages", nargs="*", default=with_tools, help="by default, all that need other tools")
    parser.add_argument("--whole", action="store_true", help="wait for the commands that take minutes")
    arguments = parser.parse_args()
    # The README comes first, as it does for a reader.
    for page in sorted(arguments.pages, key=lambda page: page != "README.md"):
        print(f"== {page}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            reader = Reader(Path(folder), patience=float("inf") if arguments.whole else PATIENCE, echo=True)
            reader.follow(blocks_on(page))
        if page == "README.md":
            check_first_command(reader.outputs[0])


if __name__ == "__main__":
    main()
