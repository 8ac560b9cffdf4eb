# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# shellcheck source=tests/vm/tap.sh
. tests/vm/tap.sh
# shellcheck source=tests/simdisk/lib.sh
. tests/simdisk/lib.sh

orders=/sys/module/stripe/parameters

# field NAME [MEMBER]: a number from the status; summed, without MEMBER.
field() {
	local word sum=0
	for word in $(dmsetup status simdisk); do
		[[ $word == member=${2:-*},* && $word =~ ,$1=([0-9]+) ]] || continue
		sum=$((sum + BASH_REMATCH[1]))
	done
	echo "$sum"
}

# await CMD...: until CMD succeeds, or a minute has passed.
await() {
	for _ in {1..1200}; do
		"$@" && return
		sleep 0.05
	done
	echo "gave up waiting for: $*"
	return 1
}

# reached COUNTER VALUE [MEMBER]
reached() {
	local value
	if (($# > 2)); then value=$(<"/sys/block/simdisk$3/sim/$1"); else value=$(simdisk_stat "$1"); fi
	((value >= $2))
}

# For teststripe, on descriptor 9. prefetch SECTOR [SECTORS [NEEDED_IN_MS]]
prefetch() { echo "9 $1 ${2:-16} ${3:-0}" >$orders/prefetch; }
promote() { echo "9 $1" >$orders/promote; }

# served MEMBER: the sectors of its reads, in order, on one line.
served() {
	local sector all=()
	while read -r sector _; do all+=("$sector"); done <"/sys/block/simdisk$1/sim/log"
	echo "${all[*]}"
}

# scripted CMD...: run CMD on a fresh teststripe table, with the device on descriptor 9.
scripted() {
	trap 'simdisk_set all hang 0' EXIT
	simdisk_timing off
	simdisk_target teststripe
	simdisk_reset
	exec 9<"$SIMDISK_DEV"
	"$@"
}
