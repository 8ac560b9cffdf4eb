# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# The rig on this machine: a new folder inside one that the user names. It opens
# no device, mounts nothing, and changes no setting of the machine.
# shellcheck source=tests/bench/rig/run.sh
. tests/bench/rig/run.sh

# rig_start WORK FOLDER CGROUPS
rig_start() {
	root='' in=$1/in out=$1/out folder=$2 cgroups=$3 data=''
	mkfifo "$in/silence"
	export PATH=$PWD/build/bin:$PATH
	ulimit -n hard
	trap rig_down EXIT
}

rig_up() {
	data=$(mktemp -d -p "$folder" tip-bench.XXXXXX) && cd "$data" || return
}

rig_seal() {
	sync -f "$data"
}

# Folders and inodes stay cached: dropping those would affect the whole machine.
rig_cold() {
	find "$data" -type f -exec bench-layout --evict {} +
}

rig_change() {
	(cd "$data" && eval "$2")
	rig_seal
}

rig_counters() {
	local device
	device=/sys/dev/block/$(stat -c %Hd:%Ld "$data")
	[[ ! -e $device/stat ]] || block_counters "$device"
}

rig_down() {
	cd / && rm -rf "$data"
	data=''
}
