#!/bin/sh
# Installs each dependency at its lower bound into a scratch environment, and runs tests there.
# The arguments go to pytest. Without any, the tests that lean on the libraries are run.
set -eu
cd "$(dirname "$0")/.."
env=$(mktemp -d)
trap 'rm -rf "$env"' EXIT
install() { "${UV:-uv}" pip install --quiet --python "$env/bin/python" "$@"; }

"${UV:-uv}" venv --quiet --python "${PYTHON:-3.12}" "$env"
install --resolution lowest-direct --only-binary :all: --requirements pyproject.toml
install "$(grep '^pytest==' requirements.lock)" "$(grep '^hypothesis==' requirements.lock)"
install --no-deps --editable .

[ $# -gt 0 ] || set -- tests/case tests/geometry tests/output tests/radial \
    tests/test_formats.py tests/runtime/test_machine.py tests/test_cli.py
"$env/bin/pytest" -q "$@"
