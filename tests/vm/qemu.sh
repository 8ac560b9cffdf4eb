# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Which QEMU runs a guest, and how. The command line grows in the array "qemu".
# shellcheck source=tests/vm/debian.sh
. "$(dirname "${BASH_SOURCE[0]}")/debian.sh"

# choose_machine ARCH VMLINUZ. Debian 12's own QEMU will not do: with a thread for each
# processor, it can keep a stale translation of a breakpoint that the kernel has removed.
# QEMU 10 does so rarely; see Documentation/testing.rst.
# shellcheck disable=SC2034 # the caller reads serial_port
choose_machine() {
	local root
	root=$(qemu_root)
	export QEMU_MODULE_DIR=$root/usr/lib/x86_64-linux-gnu/qemu
	if [[ $1 == x86_64 ]]; then
		qemu=("$root/usr/bin/qemu-system-x86_64" -machine "q35,sata=off,smbus=off")
		serial_port=ttyS0
	else
		qemu=("$root/usr/bin/qemu-system-aarch64" -machine virt -cpu neoverse-n1)
		serial_port=ttyAMA0
	fi
	qemu+=(-L "$root/usr/share/qemu" -L "$root/usr/share/seabios" -nodefaults -display none
		-no-reboot -nic none -kernel "$2")
}

# A nested machine may have a /dev/kvm that cannot run a kernel, so one is tried, once for
# each boot of the host. It has no root, and a panic about that is the sign of success.
kvm_works() (
	local verdict
	[[ -w /dev/kvm ]] || return
	lock kvm
	verdict=$cache/kvm-$(</proc/sys/kernel/random/boot_id).log
	if [[ ! -e $verdict ]]; then
		rm -f "$cache"/kvm-*.log
		say "trying KVM"
		timeout -k 1 10 "${qemu[@]}" -accel kvm -cpu host -smp 2 -m 512 -serial stdio \
			-append "console=$serial_port panic=-1" </dev/null >"$verdict.new" 2>&1
		mv "$verdict.new" "$verdict"
	fi
	grep -aq 'Unable to mount root' "$verdict"
)

# choose_accelerator ARCH [multi|single], after choose_machine.
choose_accelerator() {
	local accelerator=${TIP_ACCEL:-}
	[[ $1 == x86_64 ]] || accelerator=tcg
	[[ $accelerator ]] || { kvm_works && accelerator=kvm; } || accelerator=tcg
	case $accelerator in
	kvm) qemu+=(-accel kvm -cpu host) ;;
	tcg) qemu+=(-accel "tcg,thread=${2:-multi}") ;;
	*) die "TIP_ACCEL is kvm or tcg, not '$accelerator'" ;;
	esac
}
