# SPDX-License-Identifier: GPL-2.0
subdir-ccflags-y := -I$(src)/include -I$(src)/uapi

obj-m += tip.o
tip-y := $(patsubst $(src)/%.c,%.o,$(sort $(wildcard $(src)/src/*/*.c)))

ifdef TIP_TESTS
obj-m += $(patsubst $(src)/%Kbuild,%,$(wildcard $(src)/tests/*/Kbuild))
endif
