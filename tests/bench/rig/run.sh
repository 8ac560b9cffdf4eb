# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# What a plan from tipbench/plan.py calls to make its runs. A rig adds rig_up,
# rig_seal, rig_change, rig_cold, rig_counters and rig_down, and sets these:
declare root		# where jobs are confined, if anywhere
declare in out data	# the inputs, the outputs and the files under test, as jobs see them
declare cgroups		# where to make cgroups, if anywhere
declare queue		# the device's folder of settings

cgroup=''		# of the jobs
limited=''		# the cgroup that has the limit
neighbour=''		# its process
wrapper=()		# a command to run the jobs under
restore=()		# settings to put back: file, value, ...

# Without starting a program, which would wait for the host.
nap() {
	read -r -t "$1" <>"$root$in/silence" || true
}

# section NAME FILE: pass a file to the driver.
section() {
	[[ ! -s $2 ]] || printf '@%s\n%s\n' "$1" "$(<"$2")"
}

# setting FILE VALUE: for this run only.
setting() {
	restore+=("$1" "$(<"$1")")
	echo "$2" >"$1"
}

queue_setting() {
	setting "$queue/$1" "$2"
}

# limit BYTES|max [parent]
limit() {
	[[ $cgroups ]] || return 0
	limited=$cgroups/tip-bench-$$ cgroup=$cgroups/tip-bench-$$
	mkdir "$limited"
	echo "$1" >"$limited/memory.max"
	[[ ! -e $limited/memory.swap.max ]] || echo 0 >"$limited/memory.swap.max"
	[[ ${2:-} ]] || return 0
	echo +memory >"$limited/cgroup.subtree_control"
	cgroup+=/child
	mkdir "$cgroup"
}

# jobs_as NAME COMMAND... [';' COMMAND...]...
jobs_as() {
	local name=$1 file
	shift
	mkdir "$root$out/$name"
	"${wrapper[@]}" bench-measure "$cgroup" "$root" "$data" "$out/$name" "$@" \
		>"$root$out/$name.json"
	section "$name" "$root$out/$name.json"
	for file in "$root$out/$name"/*.out; do
		section "$name/${file##*/}" "$file"
	done
}

# start_neighbour COMMAND...: outside the cgroup, until the timed jobs have ended.
start_neighbour() {
	(cd "$root$data" && exec "$@" >/dev/null) &
	neighbour=$!
	nap 1
}

neighbour_counters() {
	local name bytes
	[[ $neighbour ]] || return 0
	while read -r name bytes; do
		[[ $name != read_bytes: ]] || echo "neighbour_bytes $bytes"
	done <"/proc/$neighbour/io"
}

# counters WHEN
counters() {
	{ rig_counters; neighbour_counters; } >"$root$out/counters"
	section "counters-$1" "$root$out/counters"
}

timed() {
	local file
	counters before
	jobs_as jobs "$@"
	counters after
	section stats "$root$out/stats.json"
	for file in ${cgroup:+"$cgroup/memory.stat" "$limited/memory.events"}; do
		printf '@%s\n%s\n' "${file##*/}" "$(<"$file")"
	done
	if compgen -G "$root$out/made*" >/dev/null; then
		echo @made
		cat "$root$out"/made* | cksum
	fi
	echo @note
}

# When the kernel kills one of a job's processes, others may outlive the first.
remove_cgroups() {
	echo 1 >"$limited/cgroup.kill"
	while [[ $(<"$limited/cgroup.events") == *"populated 1"* ]]; do nap 0.01; done
	[[ $cgroup == "$limited" ]] || rmdir "$cgroup"
	rmdir "$limited"
}

clean_up() {
	local i
	[[ -z $neighbour ]] || kill "$neighbour"
	wait
	for ((i = ${#restore[@]} - 2; i >= 0; i -= 2)); do
		echo "${restore[i + 1]}" >"${restore[i]}"
	done
	[[ -z $limited ]] || remove_cgroups
	[[ -z $root || -d /sys/module/tip ]] || modprobe tip
}

# run NUMBER: call run_NUMBER. Its failure ends no other run.
run() {
	local status
	echo "@begin $1"
	rm -rf "$root${out:?}"
	mkdir "$root$out"
	(
		set -e
		trap clean_up EXIT
		"run_$1"
	) 2>"$root$in/errors"
	status=$?
	section errors "$root$in/errors"
	echo "@end $status"
}

# block_counters SYSFS_FOLDER
block_counters() {
	local reads sectors
	read -r reads _ sectors _ <"$1/stat"
	printf 'reads %s\nread_bytes %s\n' "$reads" $((sectors * 512))
}
