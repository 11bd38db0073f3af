#!/usr/bin/env bash
# An installed tlc needs nothing from its checkout, and the packaged crates hold the library.
set -euo pipefail

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
# It builds the compiler three times, and runs it only twice.
export CARGO_TARGET_DIR=$PWD/target/install CARGO_PROFILE_DEV_OPT_LEVEL=0

git clone --quiet . "$scratch/checkout"
cargo install --quiet --debug --locked --root "$scratch/by-git" --git "file://$scratch/checkout" tlc
(
    cd "$scratch/checkout"
    cargo install --quiet --debug --locked --root "$scratch/by-path" --path compiler
    cargo package --quiet --workspace
)
packed=$(tar -tzf "$CARGO_TARGET_DIR"/package/tlc-stdlib-*.crate)
for library in stdlib/*.lsp; do
    grep -q "/${library#stdlib/}$" <<< "$packed" || { echo "install: $library is not packaged" >&2; exit 1; }
done
rm -rf "$scratch/checkout"

cd "$scratch"
echo '(printstring (readstring (makestring 9)))' > echo.lsp
for root in by-git by-path; do
    "$root/bin/tlc" echo.lsp -o "$root.bin"
    [[ $(echo lemon | "$root/bin/tlc" run "$root.bin") == lemon ]]
done
