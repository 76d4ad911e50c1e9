# Sourced by bash in the repository's root: makes .venv with the development tools, and activates it.
[ -x .venv/bin/pip ] || "${PYTHON:-python3}" -m venv .venv
# maturin refuses to choose between two environments.
unset CONDA_PREFIX
source .venv/bin/activate
pip install --quiet --disable-pip-version-check --requirement python/requirements-dev.txt
