# SPDX-License-Identifier: GPL-2.0
# These share the helpers of tests/selftests, and are built with those tests.
STRESS_PROGRAMS := $(addprefix build/selftests/,fuzz load-faults scale stress)

selftests: $(STRESS_PROGRAMS)

$(STRESS_PROGRAMS): build/selftests/%: tests/stress/%.c $(SELFTEST_OBJS)
	$(SELFTEST_CC) -O2 -static -s -o $@ $(filter %.c %.o,$^)

build/selftests/stress: $(addprefix tests/stress/,chaos.c model.c reader.c stress.h writer.c)

build/selftests/fuzz32: tests/stress/fuzz.c $(SELFTEST_OBJS:=32)
	$(SELFTEST_CC) -O2 -m32 -static -s -o $@ $^

soak:
	@tests/stress/soak
