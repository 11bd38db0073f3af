#!/usr/bin/env bash
# Lints the C sources, checks that the header suits C++, and links the release library.
set -euo pipefail

.ci/need cppcheck c++=g++
sources=(vm/c/examples/*.c tests/c/*.c)
cppcheck --quiet --error-exitcode=1 --enable=warning,performance,portability -I vm/c/include "${sources[@]}"
c++ -fsyntax-only -Wall -Wextra -Werror -x c++ vm/c/include/tiny-lemon.h
for source in "${sources[@]}"; do
    cc -std=c99 -O2 -Wall -Wextra -Wpedantic -Wconversion -Werror -I vm/c/include \
        "$source" target/release/libtiny_lemon.a -o "target/$(basename "$source" .c)"
done
target/callbacks

old=(-I vm/c-1.0/include tests/c-1.0/probe.c)
cppcheck --quiet --error-exitcode=1 --enable=warning,performance,portability "${old[@]}"
c++ -fsyntax-only -Wall -Wextra -Werror -x c++ vm/c-1.0/include/tiny-lemon.h
cc -std=c99 -O2 -Wall -Wextra -Wpedantic -Werror "${old[@]}" target/release/libtiny_lemon_1_0.a -o target/probe
target/probe | diff - tests/c-1.0/expected.txt
