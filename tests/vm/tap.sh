# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# TAP output for tests in shell. End each test file with "finish".

tap_count=0
tap_failed=0

# check NAME CMD...: one test. CMD runs in a subshell, and stops at its first failure.
check() {
	local name=$1 log status
	shift
	log=$(mktemp)
	(
		set -eo pipefail
		shopt -s inherit_errexit
		"$@"
	) >"$log" 2>&1
	status=$?
	if [[ ${TIP_TEST_MODULES:-} && -e /run/announced ]]; then announce nothing; rm /run/announced; fi
	tap_count=$((tap_count + 1))
	if ((status == 0)); then
		echo "ok $tap_count $name"
	else
		echo "not ok $tap_count $name"
		tap_failed=1
	fi
	[[ $status == 0 && -z ${TIP_VERBOSE:-} ]] || sed 's/^/# /' "$log"
	rm -f "$log"
}

# announce oom|faults|nothing: in a guest, the reports that may follow until the test ends.
announce() {
	echo "<4>tip-test: expects $1" >/dev/kmsg
	: >/run/announced
}

# skip NAME REASON
skip() {
	tap_count=$((tap_count + 1))
	echo "ok $tap_count $1 # SKIP $2"
}

# expect WHAT VALUE OPERATOR BOUND: compare as test(1) does, and say what was seen.
expect() {
	echo "$1: $2, wanted $3 $4"
	test "$2" "$3" "$4"
}

finish() {
	echo "1..$tap_count"
	exit "$tap_failed"
}
