#!/usr/bin/env bash
# Lint, type-check and test, in an environment of its own. Arguments go to pytest; -n0 tests in one process.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# shellcheck source=scripts/environment.sh
. scripts/environment.sh test

unset PYTHONDONTWRITEBYTECODE # or each of the tests' many processes would compile the sources again

# Compile the kernels first, or every worker would do so for itself.
if (($# == 0)); then
  ctpr compile &
fi

ruff check .
ruff format --check .
shellcheck -x scripts/*.sh .ci/run
lint-imports
mypy

if (($# == 0)); then
  wait $!
fi
pytest --numprocesses auto --maxprocesses 4 --dist worksteal "$@"
