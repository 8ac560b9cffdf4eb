# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Shared by the host side of the harness.

top=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
cache=${TIP_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/tip}
export top cache

say() { echo "tip: $*" >&2; }
die() { say "$*"; exit 125; }

# step TITLE CMD...: run a long command, showing its output only if it fails.
step() {
	local title=$1 log pid status=0 start=$SECONDS next=30
	shift
	log=$(mktemp)
	say "$title"
	"$@" >"$log" 2>&1 &
	pid=$!
	while kill -0 "$pid" 2>/dev/null; do
		sleep 0.2
		if ((SECONDS - start >= next)); then
			say "  ${next}s: $(tail -n 1 "$log" | cut -c 1-70)"
			next=$((next + 30))
		fi
	done
	wait "$pid" || status=$?
	((status == 0)) || tail -n 40 "$log" >&2
	rm -f "$log"
	((status == 0)) || die "failed: $title"
}

as_root() {
	if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# Another apt may be running, as on a machine that has just booted. Only "install" has an
# option to wait for it, and that covers just one of the locks.
host_apt() {
	local log deadline=$((SECONDS + 1800))
	until log=$(as_root env LC_ALL=C DEBIAN_FRONTEND=noninteractive apt-get "$@" 2>&1); do
		echo "$log"
		[[ $log == *"Could not get lock"* ]] && ((SECONDS < deadline)) || return 1
		sleep 2
	done
}

# Once in each process tree: a fresh machine has no package lists.
apt_update() {
	[[ ${TIP_APT_UPDATED:-} ]] && return
	((EUID == 0)) || sudo -v
	(lock apt && step "updating the package lists" host_apt update)
	export TIP_APT_UPDATED=1
}

# need PACKAGE...: install the Debian packages that are missing.
need() {
	local pkg missing=() installed
	command -v dpkg-query >/dev/null || return 0
	installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' "$@" 2>/dev/null) || true
	for pkg; do
		grep -qxF "installed $pkg" <<<"$installed" || missing+=("$pkg")
	done
	((${#missing[@]})) || return 0
	apt_update
	(lock apt && step "installing ${missing[*]}" \
		host_apt install -y --no-install-recommends "${missing[@]}")
}

# Install what the tests need, and build their programs.
prepare_tests() {
	local packages
	mapfile -t packages < <(cat "$top"/tests/{,*/}packages | grep -v '^#' | sort -u)
	need "${packages[@]}"
	"$top/tests/vm/kernel" source >/dev/null || exit
	step "building the programs" env -u MAKEFLAGS make -C "$top" -j"$(nproc)" \
		tools test-programs selftests
}

# lock NAME: serialise the rest of this shell with other users of NAME.
lock() {
	local fd
	mkdir -p "$cache"
	exec {fd}>"$cache/$1.lock"
	flock "$fd"
}

digest() { sha256sum | cut -c 1-12; }

# cached NAME FUNCTION [ARG...]: print a folder of the cache, which "FUNCTION FOLDER ARG..."
# fills the first time.
cached() (
	set -e
	local dir=$cache/$1
	if [[ ! -e $dir/.ready ]]; then
		lock "$1"
		if [[ ! -e $dir/.ready ]]; then
			rm -rf "$dir"
			mkdir -p "$dir"
			"$2" "$dir" "${@:3}"
			touch "$dir/.ready"
		fi
	fi
	echo "$dir"
)
