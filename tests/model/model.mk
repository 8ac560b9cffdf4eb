# SPDX-License-Identifier: GPL-2.0
test-programs: build/bin/model-replay

build/bin/model-replay: tests/model/replay.c
	@mkdir -p $(@D)
	$(TOOL_CC) $(LDFLAGS) -o $@ $<
