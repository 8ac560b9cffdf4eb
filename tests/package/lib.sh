# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# What dkms.before hands to dkms.once.
#
# An emulated guest would take far too long to compile the module. So the host
# compiles the packaged source first, with the same command and paths, and DKMS in
# the guest finds the objects in ccache. CCACHE_DISABLE=1 in the guest forgoes that.
# shellcheck source=tests/tools/lib.sh
. tests/tools/lib.sh

kept=$top/build/package-test
# shellcheck disable=SC2034 # dkms.conf reads it
dkms_tree=$kept/dkms
export CCACHE_DIR=$top/build/package-ccache CCACHE_MAXSIZE=200M
export CCACHE_SLOPPINESS=include_file_mtime,include_file_ctime,file_stat_matches,locale
