#!/bin/sh
# Makes .venv from nothing: system libraries, uv, Python 3.12 or newer, and the locked packages.
# With --runtime, it leaves out the development tools and installs a copy of the package.
set -eu
cd "$(dirname "$0")/.."
tools=$PWD/.tools
. scripts/system_packages.sh

# A compiler for the forms, and what gmsh links to.
need_packages gcc libc6-dev libgomp1 libgl1 libglu1-mesa libxcursor1 libxft2 libxinerama1 \
    ca-certificates

uv=$(command -v uv || echo "$tools/uv/bin/uv")
if ! "$uv" --version >/dev/null 2>&1; then
    # Outside this folder, where pyenv does not insist on the version in .python-version.
    (cd / && python3 -c 'import ensurepip') 2>/dev/null || need_packages python3-venv
    (cd / && python3 -m venv --clear "$tools/uv")
    "$tools/uv/bin/pip" install --quiet "$(grep '^uv==' requirements.lock)"
    uv=$tools/uv/bin/uv
fi
export UV_PYTHON_INSTALL_DIR="${UV_PYTHON_INSTALL_DIR:-$tools/downloaded}"

find_python() {
    for wanted in 3.12 '>=3.12' "$tools/python/bin/python3" \
        "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.1[2-9]*/bin/python3; do
        "$uv" python find --system --no-project "$wanted" 2>/dev/null && return
    done
    return 1
}

if ! .venv/bin/python -c 'import sys; sys.exit(sys.version_info < (3, 12))' 2>/dev/null; then
    if ! find_python >/dev/null && ! "$uv" python install --no-bin 3.12; then
        echo "Python cannot be downloaded, so it is built from Debian's sources, once."
        sh scripts/build_python.sh "$tools/python"
    fi
    python=$(find_python)
    case $python in /usr/bin/*) need_packages "$(basename "$(readlink -f "$python")")-dev" ;; esac
    "$uv" venv --quiet --clear --python "$python" .venv
fi

install() { "$uv" pip install --quiet --python .venv/bin/python --compile-bytecode "$@"; }
if [ "${1:-}" = --runtime ]; then
    install --no-cache --constraints requirements.lock .
else
    install --requirements requirements.lock
    install --no-deps --no-build-isolation --editable .
    .venv/bin/python -m compileall -q corona_fem
fi
