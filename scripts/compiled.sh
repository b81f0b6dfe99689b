#!/usr/bin/env bash
# Runs .venv's Python on the compiled form of this checkout, which it first builds in build/compiled.
#
# usage: compiled.sh -m pytest test/tracking
set -euo pipefail
cd "$(dirname "$0")/.."
python=$PWD/.venv/bin/python

"$python" -m pip install -qq --no-deps --no-index --no-build-isolation --upgrade --target build/compiled .
cd build/compiled
ln -sfn ../../benchmarks ../../test ../../pyproject.toml .
if [[ $("$python" -m ocsort_ros --version) != *compiled* ]]; then
    echo "compiled.sh: the tracker was not compiled. 'pip wheel -v .' says why." >&2
    exit 1
fi
exec "$python" "$@"
