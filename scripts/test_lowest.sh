#!/usr/bin/env bash
# Installs the lowest versions that pyproject.toml allows, and runs each command and method once on them.
# Usage: scripts/test_lowest.sh [--prepare] [FOLDER], where FOLDER keeps the environment for next time. It needs
# Python 3.11. --prepare only installs, and compiles the kernels.
set -euo pipefail
prepare=false
[[ ${1:-} != --prepare ]] || { prepare=true && shift; }
root=$(CDPATH='' cd -- "$(dirname -- "${BASH_SOURCE[0]}")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
venv=$(realpath -m -- "${1:-$work/venv}")

[[ -x $venv/bin/pip ]] || "${PYTHON:-python3}" -m venv "$venv"
# Gurobi is left out: the licence that comes with an old gurobipy has expired.
"$venv/bin/python" "$root/scripts/requirements.py" --lowest benchmark >"$work/lowest.txt"
"$venv/bin/pip" install --quiet --no-compile --only-binary :all: -r "$work/lowest.txt"
# This writes into the checkout, so it takes turns with scripts/environment.sh.
flock "$root/pyproject.toml" "$venv/bin/pip" install --quiet --no-deps -e "$root"

cd "$work"
unset PYTHONDONTWRITEBYTECODE # or every command would compile the libraries again
export NUMBA_CACHE_DIR=$venv/kernels
ctpr() {
  echo "+ ctpr $*"
  echo "$1" >>tried
  "$venv/bin/ctpr" "$@"
}

ctpr generate sparse --nodes 16 --share 1/2 --vehicles 3 --seed 1 --output small.json
ctpr generate sparse --nodes 16 --walk 0 --output plain.json
ctpr compile
if $prepare; then exit; fi
ctpr solve small.json --method search --time-limit 1 --output result.json
ctpr check small.json result.json
ctpr convert small.json --output converted.json
ctpr check-rules "$root/examples/plugins/open_stops.py" small.json --trials 30
ctpr check-pricers "$root/examples/plugins/every_tour.py" --trials 3
ctpr solve small.json --method branch-price --work-limit 1 --trace trace.csv
ctpr plot trace.csv
proof=(small.json --method branch-cut --set simplex_from_arcs=0 --checkpoint small.tree)
ctpr solve "${proof[@]}" --threads 2
ctpr spread "${proof[@]}" --parts 2 # the tree is closed, so this submits nothing
ctpr generate sparse --nodes 12 --kinds 2 --sites 1 --output fleet.json
ctpr solve fleet.json --time-limit 3
ctpr settings auto >/dev/null
ctpr check-cuts capacity --trials 5
ctpr draw small.json --method branch-cut --shade covering --output root.png
ctpr export small.json --method rn --stop-at root --work-limit 2 --output root.mps
ctpr tradeoff small.json --rows 2 --time-limit 1 --output curve
ctpr compare small.json --time-limit 1 --method branch-cut
ctpr ablate "$root/examples/cuts/large_demands.py" small.json --no-splits --stop-at root --seeds 1

cat >suite.toml <<'END'
time_limit = 2
methods = ["auto", "search", "two-phase", "rn", "cg", "branch-cut", "branch-price", "pyvrp", "hygese"]
[[instances]]
files = "plain.json"
END
ctpr run suite.toml --output run
ctpr report run

village=("$root/instances/village.osm" --place Doggerby --vehicles 2)
ctpr build "${village[@]}" --walk 100 --output town.json
ctpr solve town.json --method search --time-limit 1 --output plan.json
for picture in map.html map.png; do
  ctpr map town.json plan.json --output "$picture"
done
ctpr revise town.json plan.json town.json --time-limit 1 --output revised.json
ctpr savings "${village[@]}" --walk 100 --time-limit 1 --output savings

for file in "$root"/ctpr/cli/commands/[a-z]*.py; do
  name=$(basename "$file" .py | tr _ -)
  grep -qx -- "$name" tried || { echo "error: this script does not try ctpr $name" >&2 && exit 1; }
done
echo "Every command works on the lowest versions."
