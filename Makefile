# SPDX-License-Identifier: GPL-2.0
VERSION := 0.1.0
KDIR ?= /lib/modules/$(shell uname -r)/build
# Where the module is built.
MODULE_DIR ?= build/module

MAKEFLAGS += --no-print-directory

.PHONY: all module tools test-programs demo test lint manual bench soak clean
all: module tools

# kbuild writes beside its sources, so each kernel gets a tree of links to them.
module:
	@test -d $(KDIR)/ || { echo "No kernel headers in $(KDIR): set KDIR." >&2; exit 1; }
	@mkdir -p $(MODULE_DIR)
	@find $(MODULE_DIR) -xtype l -delete
	@find Kbuild src include uapi $(dir $(wildcard tests/*/Kbuild)) -type f \
		\( -name '*.[ch]' -o -name Kbuild \) -printf '%p\n' | while read -r f; do \
		test -L $(MODULE_DIR)/$$f || { mkdir -p $(MODULE_DIR)/$$(dirname $$f) && \
		ln -sr $$f $(MODULE_DIR)/$$f; }; done
	$(MAKE) -C $(KDIR) M=$(abspath $(MODULE_DIR)) modules

# tools/ and the test folders add their own rules, and extend the targets above.
include $(wildcard tools/*.mk tests/*/*.mk)

demo:
	@tests/bench/demo

test:
	@tests/run

lint:
	@tests/lint

manual:
	@tests/manual

clean:
	rm -rf build
