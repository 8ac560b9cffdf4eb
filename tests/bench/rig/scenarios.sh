# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Figures that are facts rather than times. Each function runs in a guest, with
# the files of a workload in place, and prints "NAME NUMBER" lines.
declare root data cgroup

# status_of NAME CMD...
status_of() {
	local name=$1 status=0
	shift
	"$@" >/dev/null 2>/tmp/errors || status=$?
	echo "$name $status"
}

# counter NAME: from the stream's own counters, which come before its pool's.
counter() {
	grep -oE -m 1 "\"$1\": *[0-9]+" /tmp/stats.json | grep -oE -m 1 '[0-9]+'
}

pool_metadata() {
	awk -v id="$(stat -c %i "$cgroup")" '$1 == "cgroup" { ours = $2 == id }
		ours && $1 == "metadata_bytes" { print $1, $2 }' /sys/kernel/debug/tip/pools
}

free_kib() {
	sync -f "$root$data"
	df --output=avail "$root$data" | tail -n 1
}

# dirty FILE: rewrite its first 2 MiB, from inside the cgroup.
dirty() {
	rig_cold bare rw
	(
		echo 0 >"$cgroup/cgroup.procs"
		dd if="$root$data/$1" of="$root$data/$1" bs=1M count=2 conv=notrunc status=none
	)
}

# killed_in_prefetch FILE
killed_in_prefetch() {
	local file=$root$data/$1 before
	rig_cold tipstripe rw
	before=$(free_kib)
	echo "$file" >/tmp/list
	simdisk_set all delay_us 1000000
	# shellcheck disable=SC2016 # the inner shell expands it
	status_of killed tipctl run --files-from /tmp/list -- bash -c '
		until read -r busy </sys/block/simdisk0/sim/in_flight && ((busy)); do sleep 0.01; done
		rm "$0" && kill -KILL $PPID $$' "$file"
	simdisk_set all delay_us 0
	nap 5
	echo "freed_kib $(($(free_kib) - before))"
	status_of umount busybox umount "$root$data"
}

status_and_signals() {
	status_of exit tipctl run -- sh -c 'exit 7'
	# From a third process: tipctl does not send the command's own signals back to it.
	# shellcheck disable=SC2016 # the inner shell expands it
	status_of signal tipctl run -- sh -c '(kill -TERM $PPID); exec sleep 600'
}

without_module() {
	rmmod tip
	echo /etc/passwd >/tmp/list
	status_of exit tipctl run --files-from /tmp/list -- sh -c 'exit 7'
	echo "lines $(wc -l </tmp/errors)"
}

# odd_iologs FILE
odd_iologs() {
	local file=$root$data/$1
	printf 'fio version 2 iolog\n%s read 0 8192\n' "$file" >/tmp/log
	tipctl run --hints /tmp/log --stats /tmp/stats.json -- head -c 8192 "$file" >/dev/null
	echo "consumed $(counter consumed)"
	echo "$file read zero 8192" >>/tmp/log
	status_of broken tipctl run --hints /tmp/log -- true
	echo "named_line $(grep -cE '/tmp/log(:|, line )3' /tmp/errors)"
}

# verify TARGET NAME OPTION...: fio's own check, on a file that tip is prefetching.
verify() {
	rig_cold "$1" rw
	echo "$root$data/$2" >/tmp/list
	status_of "$2_$1" tipctl run --files-from /tmp/list -- fio --name=verify --size=8M --bs=8k \
		--filename="$root$data/$2" --verify=crc32c --verify_state_save=0 --invalidate=0 \
		--clocksource=clock_gettime --randseed=1 "${@:3}"
}

verify_both_ways() {
	verify tipstripe there --rw=write --do_verify=0
	verify striped there --rw=write --verify_only
	verify striped back --rw=write --do_verify=0
	verify tipstripe back --rw=write --verify_only
	cp "$root$data/back" "$root$data/mixed"
	verify tipstripe mixed --rw=randrw --verify_backlog=64
}

start_profile() {
	setting /proc/sys/kernel/perf_cpu_time_max_percent 0
	# shellcheck disable=SC2034 # jobs_as uses it
	wrapper=(bench-profile /tmp/profile)
}

# The acquisitions and contentions of each of tip's locks, as the kernel counts them.
lock_statistics() {
	awk -v pattern="$1" '$1 ~ /:$/ && NF == 13 && $1 ~ pattern {
			print; waits += $3; sum += $9; held += $12
		}
		END { printf "acquisitions %d\ncontentions %d\nheld_us %d\n", sum, waits, held }' \
		/proc/lock_stat
}

# time_calls FUNCTION...: until call_times says how many nanoseconds each took, on average.
time_calls() {
	echo "$*" >/sys/kernel/tracing/set_ftrace_filter
	echo 16384 >/sys/kernel/tracing/buffer_size_kb
	setting /sys/kernel/tracing/current_tracer function_graph
}

call_times() {
	awk '$3 == "us" && /\(\);/ { calls[$5]++; sum[$5] += $2 }
		END { for (f in calls) printf "%s %d\n", f, 1000 * sum[f] / calls[f] }' \
		/sys/kernel/tracing/trace
}
