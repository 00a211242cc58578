#!/usr/bin/env bash
# Lint, type-check and test, in an environment of its own. Arguments go to pytest; -n0 tests in one process.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# shellcheck source=scripts/environment.sh
. scripts/environment.sh test

unset PYTHONDONTWRITEBYTECODE # or each of the tests' many processes would compile the sources again

# Compile the kernels first, or every worker would do so for itself.
compile() {
  ctpr solve instances/small/sparse-n16-d8-w40-m3-s1.json --warm-start none --time-limit 60 --quiet "$@" >/dev/null
}
if (($# == 0)); then
  compile --method search --set iterations=1000 & # it takes as long as all else before the tests
fi

ruff check .
ruff format --check .
shellcheck -x scripts/*.sh .ci/run
lint-imports
mypy

if (($# == 0)); then
  compile --method branch-cut
  compile --method branch-price --set polish=none --no-splits
  wait $!
fi
pytest --numprocesses auto --maxprocesses 4 --dist worksteal "$@"
