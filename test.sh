#!/usr/bin/env bash
# Runs the Rust and Python tests: with --all the long ones too, and with --long those alone. It needs CPython 3.11 or
# later, and keeps its environment in .venv.
set -euo pipefail
cd "$(dirname "$0")"

case "$*" in
    "") long="" marks="not long" ;;
    --all) long=--include-ignored marks="" ;;
    --long) long=--ignored marks=long ;;
    *) echo "test.sh takes --all, --long or nothing, not: $*" >&2; exit 2 ;;
esac

source python/environment.sh
# This builds the program too, which the Python tests compare with the package.
cargo test --release --locked -- $long
maturin develop --release --locked
pytest -m "$marks"
