# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Emulated disks in a guest: see Documentation/simdisk.rst. There is one set at a
# time. Its state is the kernel's, so these functions work from subshells too.

# simdisk_up PROFILE SIZE_MIB [striped|tipstripe]
# PROFILE is disk, arrayN, flatN, cloud, nvme, nvme-scaled or shriver; SIZE_MIB is that of
# the whole.
simdisk_up() {
	local kind members target=${3:-} chunks queue
	if ! [[ $1 =~ ^(disk|array|flat|cloud|nvme|nvme-scaled|shriver)([1-9][0-9]*)?$ ]]; then
		echo "simdisk: no profile '$1'" >&2
		return 1
	fi
	kind=${BASH_REMATCH[1]/array/disk} members=${BASH_REMATCH[2]:-1}
	if ! [[ ${2:-} =~ ^[1-9][0-9]*$ ]]; then
		echo "simdisk: '${2:-}' is no size in MiB" >&2
		return 1
	fi
	chunks=$((($2 * 16 + members - 1) / members))
	insmod "$TIP_TEST_MODULES/simdisk.ko" profile="$kind" members="$members" \
		size_kib=$((chunks * 64)) || return
	for queue in /sys/block/simdisk*/queue; do
		[[ $kind == cloud || $kind == nvme* ]] && break
		echo mq-deadline >"$queue/scheduler" && echo 2048 >"$queue/nr_requests" || return
	done
	[[ $target ]] || { ((members == 1)) && target=bare; } || target=striped
	simdisk_target "$target" || { simdisk_down; return 1; }
}

# simdisk_target striped|tipstripe|bare: the same data, through another target.
simdisk_target() {
	local disks=(/sys/block/simdisk*) node=/dev/mapper/simdisk sectors table i
	if [[ $1 == bare ]]; then
		((${#disks[@]} == 1)) || { echo "simdisk: an array cannot be bare" >&2; return 1; }
		[[ ! -e $node ]] || dmsetup remove --retry simdisk || return
		export SIMDISK_DEV=/dev/simdisk0
		return
	fi
	read -r sectors </sys/block/simdisk0/size || return
	table="0 $((sectors * ${#disks[@]})) $1 ${#disks[@]} 128"
	for i in "${!disks[@]}"; do table+=" /dev/simdisk$i 0"; done
	if [[ -e $node ]]; then
		dmsetup reload simdisk --table "$table" && dmsetup resume simdisk || return
	else
		dmsetup create simdisk --table "$table" || return
		[[ -e $node ]] || dmsetup mknodes simdisk || return
	fi
	export SIMDISK_DEV=$node
}

# simdisk_set MEMBER KNOB VALUE: MEMBER counts from 0, or is "all".
simdisk_set() {
	local sim
	for sim in /sys/block/simdisk${1/all/*}/sim; do
		echo "$3" >"$sim/$2" || return
	done
}

# simdisk_timing on|off
simdisk_timing() {
	case $1 in
	on) simdisk_set all timing 1 ;;
	off) simdisk_set all timing 0 ;;
	*) echo "simdisk: timing is on or off, not '$1'" >&2; return 1 ;;
	esac
}

# simdisk_stat NAME: a counter's sum over the members.
simdisk_stat() {
	local sim value sum=0
	for sim in /sys/block/simdisk*/sim; do
		read -r value <"$sim/$1" || return
		sum=$((sum + value))
	done
	echo "$sum"
}

simdisk_reset() {
	simdisk_set all reset 1
}

# Unmount first. Does nothing if no disks are up.
simdisk_down() {
	[[ -d /sys/module/simdisk ]] || return 0
	simdisk_set all hang 0
	simdisk_timing off
	[[ ! -e /dev/mapper/simdisk ]] || dmsetup remove --retry simdisk || return
	unset SIMDISK_DEV
	rmmod simdisk
}
