# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034
# The last release, as release.before builds it from git's history.
release=7a946c8
old=$PWD/build/release/$release
fixtures=$PWD/tests/release/fixtures/$release

# A profile's name depends on the folder and the command, so the fixtures fix both.
folder=/tmp/tip-release
programs=/tmp/tip-release-programs
job=(busybox md5sum whole 'with space' $'caf\xe9\n' whole)
# The same, after a read of a range and a fault.
longer_job=(busybox sh -c 'busybox dd if=parts bs=8k skip=3 count=2
	echo 100 | tip-tools-reader map parts; "$@"' sh "${job[@]}")

# make_folder DEVICE: in a guest, with the files that the fixtures name.
make_folder() {
	mkdir -p $folder && mount "$1" $folder && cd $folder || return
	seq 20000 >whole
	seq 3000 >'with space'
	seq 10 >$'caf\xe9\n'
	seq 100000 >parts
	sync -f .
	# A program on tmpfs has no faults of its own in a recording.
	mkdir -p $programs && cp /bin/busybox "$(command -v tip-tools-reader)" $programs
	PATH=$programs:$PATH
}

# What the array holds: each line says where it is.
array_contents() { seq -f '%015.0f' 0 16 $((72 * 1024 - 1)); }

# array_up FOLDER: tipstripe over FOLDER/member[0-2], each after a header of 4 KiB.
array_up() {
	local member device table='0 144 tipstripe 3 16'
	modprobe loop
	for member in "$1"/member[012]; do
		device=$(losetup -f --show "$member")
		table+=" $device 8"
	done
	dmsetup create released --table "$table"
	dmsetup mknodes released
}

array_down() {
	dmsetup remove --retry released
	losetup -D
}

# load_module FILE: in place of the one that is loaded, whose workers may take a moment.
load_module() {
	for _ in {1..100}; do
		rmmod tip 2>/dev/null && break
		sleep 0.1
	done
	insmod "$1"
}
