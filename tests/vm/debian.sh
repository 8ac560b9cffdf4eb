# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Packages of a newer Debian than the host's. They are unpacked into the cache, through
# an apt state of their own, and never installed.
# shellcheck source=tests/vm/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/lib.sh"

newer_suite=trixie
newer_apt=(-c "$cache/apt/apt.conf")

need_debian() {
	command -v apt-get >/dev/null ||
		die "no apt here: name a kernel with TIP_VMLINUZ and KDIR, and use --kernel custom"
	apt_update
}

configure_newer_apt() {
	local dir=$cache/apt mirror suite
	# shellcheck disable=SC2016 # apt expands it
	mirror=${TIP_MIRROR:-$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)}
	[[ $mirror ]] || die "apt has no Debian mirror: set TIP_MIRROR"
	mkdir -p "$dir"/{lists,cache/archives}/partial
	: >"$dir/status"
	for suite in $newer_suite $newer_suite-backports; do
		echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main"
	done >"$dir/sources.list"
	cat >"$dir/apt.conf" <<END
Dir::Etc::SourceList "$dir/sources.list";
Dir::Etc::SourceParts "/dev/null";
Dir::State::Lists "$dir/lists";
Dir::State::Status "$dir/status";
Dir::State::Extended_States "$dir/extended_states";
Dir::Cache "$dir/cache";
Dir::Cache::PkgCache "pkgcache.bin";
APT::Architectures { "amd64"; "arm64"; };
APT::Install-Recommends "false";
APT::Sandbox::User "$(id -un)";
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
END
}

# The lists name files that the mirror drops after a while, so they last an hour.
newer_apt_update() (
	lock newer-apt
	[[ $(find "$cache/apt/updated" -mmin -60 2>/dev/null) ]] && return
	need_debian
	need debian-archive-keyring
	configure_newer_apt
	step "updating the lists of $newer_suite" apt-get "${newer_apt[@]}" update --error-on=any
	touch "$cache/apt/updated"
)

unpack_debs() {
	local deb
	for deb in "$1"/*.deb; do
		dpkg-deb -x "$deb" "$1"
		rm "$deb"
	done
}

# unpack DIR APT-ARGUMENT...: just the packages that are named.
unpack() {
	(cd "$1" && apt-get download "${@:2}") && unpack_debs "$1"
}

# unpack_root DIR ARCH PACKAGE...: with all that they depend on.
unpack_root() {
	local dir=$1 name
	for name in bin sbin lib; do
		mkdir -p "$dir/usr/$name"
		ln -s "usr/$name" "$dir/$name"
	done
	apt-get "${newer_apt[@]}" -o Dir::Cache::Archives="$dir" -o APT::Architecture="$2" \
		-o Dir::Cache::PkgCache= -o Debug::NoLocking=1 -y --download-only install "${@:3}" &&
		rmdir "$dir/partial" && unpack_debs "$dir"
}

# relink ROOT DIR...: make the host's programs in each DIR run on ROOT's libraries.
relink() {
	local libraries=$1/usr/lib/x86_64-linux-gnu file
	while read -r file; do
		[[ $(patchelf --print-interpreter "$file" 2>/dev/null) == /lib64/* ]] || continue
		patchelf --force-rpath --set-rpath "$libraries" "$file" || return
		patchelf --set-interpreter "$libraries/ld-linux-x86-64.so.2" "$file" || return
	done < <(find "${@:2}" -type f -perm -u+x)
}

fetch_tools() {
	local dir=$1
	shift
	need patchelf
	newer_apt_update
	step "fetching $*" unpack_root "$dir" amd64 "$@"
	step "relinking them" relink "$dir" "$dir"/usr/{bin,libexec}
}

# The folder of a root that holds QEMU for both architectures.
qemu_root() {
	cached qemu fetch_tools qemu-system-x86 qemu-system-arm
}

fetch_arm64_root() {
	newer_apt_update
	# shellcheck disable=SC2046 # one word for each package
	step "fetching an arm64 root" unpack_root "$1" arm64 $(grep -v '^#' "$top/tests/vm/arm64-packages")
	# What the packages' scripts would have made.
	ln -s mawk "$1/usr/bin/awk"
	cp "$1/usr/share/base-passwd/passwd.master" "$1/etc/passwd"
	cp "$1/usr/share/base-passwd/group.master" "$1/etc/group"
}

# The programs of an arm64 guest, and the libraries that ours are built against.
arm64_root() {
	cached "arm64-root-$(digest <"$top/tests/vm/arm64-packages")" fetch_arm64_root
}

# compiler_root GCC TRIPLET, as in "gcc-14 aarch64-linux-gnu". It can run kbuild's programs too.
compiler_root() {
	cached "$1-$2" fetch_tools "$1-${2/_/-}" libelf1t64 libssl3t64 pahole
}
