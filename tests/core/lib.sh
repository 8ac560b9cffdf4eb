# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# shellcheck source=tests/vm/tap.sh
. tests/vm/tap.sh

sanitized=$PWD/build/sanitized
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export sanitized

# Builds the sanitized programs, or ends the test file.
build() {
	env -u MAKEFLAGS make -s -j"$(nproc)" core-tests >"$scratch/make.log" 2>&1 && return
	sed 's/^/# /' "$scratch/make.log"
	check "the core's tests build" false
	finish
}
