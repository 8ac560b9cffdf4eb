# SPDX-License-Identifier: GPL-2.0
# tipctl model and tipctl advise.
TIPCTL_SRCS += $(wildcard tools/model/*.c)
TIPCTL_LIBS += -lm
