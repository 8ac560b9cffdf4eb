# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Shared by the tests of the tools. They start at the top, and work in a scratch folder.
# shellcheck source=tests/vm/tap.sh
. tests/vm/tap.sh

top=$PWD
PATH=$top/build/bin:$PATH
scratch=$(mktemp -d)
trap 'cd /; rm -rf "$scratch"' EXIT
cd "$scratch" || exit

# Work on a small ext4 disk instead. Only in a guest.
use_disk() {
	# shellcheck source=tests/simdisk/lib.sh
	. "$top/tests/simdisk/lib.sh"
	trap 'cd /; umount "$scratch/disk"; simdisk_down; rm -rf "$scratch"' EXIT
	simdisk_up cloud 64 && simdisk_timing off &&
		mkfs.ext4 -q -b 4096 -O ^has_journal -E nodiscard "$SIMDISK_DEV" &&
		mkdir disk && mount "$SIMDISK_DEV" disk && cd disk || exit
}

# make_file PATH BLOCKS
make_file() {
	head -c $(($2 * 4096)) /dev/urandom >"$1"
}

# chill FILE...: drop these from the page cache, and nothing of the host's programs.
chill() {
	local file
	for file; do dd of="$file" oflag=nocache conv=notrunc,fdatasync count=0 status=none; done
}

# counter NAME [pool]: from the file "stats". jq takes seconds to start in a guest.
counter() {
	local pattern=$'\n'"  ${2:+  }\"$1\": \"?([^\",[:space:]]*)"
	[[ $(<stats) =~ $pattern ]] && echo "${BASH_REMATCH[1]}"
}

# expect_counter NAME OPERATOR BOUND
expect_counter() {
	expect "$1" "$(counter "$1")" "$2" "$3"
}

# ends STATUS CMD...: keeps what CMD printed in the files "out" and "err".
ends() {
	local wanted=$1 status=0
	shift
	"$@" >out 2>err || status=$?
	echo "$*: $(<err)"
	expect status "$status" -eq "$wanted"
}

# said TEXT: the last command wrote one line to stderr, and it holds TEXT.
said() {
	local lines
	mapfile -t lines <err
	expect "lines on stderr" "${#lines[@]}" -eq 1
	[[ ${lines[0]} == *"$1"* ]] || { echo "wanted '$1'"; return 1; }
}

# A table whose index on "key" leads all over it, as the file "db".
make_database() {
	sqlite3 db "PRAGMA page_size = $1;
		CREATE TABLE t(id INTEGER PRIMARY KEY, key, body);
		INSERT INTO t SELECT value, random(), zeroblob(200) FROM generate_series(1, $2);
		CREATE INDEX by_key ON t(key);"
}

sql() {
	sqlite3 -bail -cmd ".load '$top/build/lib/tip_sqlite'" "$@"
}
