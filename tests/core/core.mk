# SPDX-License-Identifier: GPL-2.0
# The core's tests on the host: all under ASan and UBSan, from one set of objects.
SANITIZED_CC = clang $(TOOL_CFLAGS) $(SIM_CFLAGS) -O1 -g \
	-Itests/core -Itests/core/include -Itests/kunit \
	-fsanitize=address,undefined,fuzzer-no-link -fno-sanitize-coverage=trace-cmp,stack-depth \
	-fno-sanitize-recover=all
sanitized = $(patsubst %.c,build/sanitized/obj/%.o,$(1))

WORLD_SRCS := $(addprefix tests/core/,auction.c invariants.c operations.c world.c)
SUITE_SRCS := $(wildcard tests/core/suites/*.c tests/kunit/*.c)

.PHONY: core-tests
core-tests: $(addprefix build/sanitized/,fuzz seeded suites tipctl)

build/sanitized/obj/%.o: %.c
	@mkdir -p $(@D)
	$(SANITIZED_CC) -MMD -MP -c -o $@ $<

build/sanitized/fuzz: $(call sanitized,$(SIM_MACHINE_SRCS) $(WORLD_SRCS) tests/core/fuzz.c)
	$(SANITIZED_CC) -fsanitize=fuzzer -o $@ $^

build/sanitized/seeded: $(call sanitized,$(SIM_MACHINE_SRCS) $(WORLD_SRCS) tests/core/seeded.c)
	$(SANITIZED_CC) -o $@ $^

build/sanitized/suites: $(call sanitized,$(SIM_MACHINE_SRCS) $(SUITE_SRCS))
	$(SANITIZED_CC) -o $@ $^

build/sanitized/tipctl: $(call sanitized,$(SIM_SRCS)) \
		$(filter-out $(SIM_SRCS:%.c=build/obj/%.o),$(TIPCTL_OBJS)) build/lib/libtip.a
	$(SANITIZED_CC) -o $@ $^ $(TIPCTL_LIBS)

-include $(patsubst %.o,%.d,$(call sanitized,$(SIM_SRCS) $(SUITE_SRCS) $(wildcard tests/core/*.c)))
