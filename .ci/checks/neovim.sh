#!/usr/bin/env bash
# Drives `tlc lsp` from a real Neovim, set up as the manual says.
set -euo pipefail

.ci/need nvim=neovim luacheck=lua-check

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
ln -s "$(realpath "${TLC:-target/release/tlc}")" "$scratch/tlc"
cp tests/neovim/session.lua "$scratch"
awk '/^```/ { inside = /lua$/; next } inside' docs/editors.md > "$scratch/init.lua"

cd "$scratch"
luacheck --quiet --globals vim -- ./*.lua
PATH=$scratch:$PATH XDG_CACHE_HOME=$scratch XDG_STATE_HOME=$scratch LC_ALL=C.UTF-8 \
    timeout 300 nvim --headless -n -i NONE -u init.lua -c 'luafile session.lua' < /dev/null
