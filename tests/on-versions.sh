#!/bin/sh
# on-versions.sh oldest|newest [PYTEST'S ARGUMENTS]
# Runs pytest in a new venv, on the oldest or the newest versions that pyproject.toml allows.
set -eu
cd "$(dirname "$0")/.."
end=$1 venv=.venv/$1 uv=.venv/bin/uv
shift
case $end in
oldest) resolution=lowest-direct ;;
newest) resolution=highest ;;
*) echo "on-versions.sh: say oldest or newest" >&2 && exit 2 ;;
esac

.venv/bin/python -m venv --clear "$venv"
# The product's dependencies are chosen first. The test tools have no lower bounds, and must fit them.
$uv pip compile --quiet --python "$venv" --upgrade --resolution $resolution --extra all pyproject.toml \
    --output-file "$venv/versions.txt"
$uv pip install --quiet --python "$venv" --constraint "$venv/versions.txt" --editable '.[all,dev]'
echo "On the $end versions, which $venv/versions.txt lists:"
exec "$venv/bin/python" -m pytest "$@"
