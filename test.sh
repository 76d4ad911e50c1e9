#!/usr/bin/env bash
# Runs the Rust and Python tests, and with --all the long ones too. It needs CPython 3.11 or later, and keeps
# its environment in .venv.
set -euo pipefail
cd "$(dirname "$0")"

case "$*" in
    "") long="" marks="not long" ;;
    --all) long=--include-ignored marks="" ;;
    *) echo "test.sh takes --all or nothing, not: $*" >&2; exit 2 ;;
esac

cargo test --release --locked -- $long
# The Python tests compare the package with the program.
cargo build --release --locked

source python/environment.sh
maturin develop --release --locked
pytest -m "$marks"
