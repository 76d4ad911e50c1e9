#!/usr/bin/env bash
# Runs every test, Rust and Python. It needs CPython 3.11 or later, and keeps its environment in .venv.
set -euo pipefail
cd "$(dirname "$0")"

cargo test --release --locked
# The Python tests compare the package with the program.
cargo build --release --locked

source python/environment.sh
maturin develop --release --locked
pytest
