#!/usr/bin/env bash
# Lints and type-checks the Python benchmarks.
set -euo pipefail

tools=target/python-tools
[[ -x $tools/bin/mypy ]] || { python3 -m venv $tools && $tools/bin/pip install --quiet ruff mypy; }
$tools/bin/ruff check --no-cache --line-length 100 benches
$tools/bin/ruff format --no-cache --line-length 100 --check benches
$tools/bin/mypy --strict --cache-dir target/mypy benches
