#!/usr/bin/env bash
# Lints and type-checks the script of the `tlc explore` page, and tests the page in headless Chromium.
# With SCREENSHOT=docs/explore.png it also takes the README's picture again.
set -euo pipefail

.ci/need node=nodejs npm
[ -n "${CHROMIUM:-}" ] || .ci/need chromium
export CHROMIUM=${CHROMIUM:-$(command -v chromium)}
export TLC=${TLC:-target/release/tlc}

npm ci --prefix tests/page --no-audit --no-fund --silent
tools=tests/page/node_modules/.bin
"$tools/eslint" --config tests/page/eslint.config.js compiler/src/tools/explorer tests/page/*.js benches/*.mjs
"$tools/tsc" --project tests/page
node --test --test-reporter=spec --test-concurrency=1 tests/page/*.test.js
