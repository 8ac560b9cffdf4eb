# SPDX-License-Identifier: GPL-2.0
# make bench BENCH='quick --kernel 6.1' passes arguments to tests/bench/bench.
BENCH ?= all

bench:
	@tests/bench/bench $(BENCH)

# Only the benchmark needs these, and the packages that they are built with.
.PHONY: bench-programs
BENCH_PROGRAMS := $(addprefix build/bin/bench-,replay side layout measure profile)
bench-programs: $(BENCH_PROGRAMS)

build/bin/bench-replay: $(wildcard tests/bench/replay/*.[ch]) uapi/tip.h
build/bin/bench-side: $(wildcard tests/bench/side/*.[ch])
build/bin/bench-layout: tests/bench/layout.c tests/bench/replay/script.h
build/bin/bench-measure: tests/bench/measure.c
build/bin/bench-profile: tests/bench/profile.c

# Static, so that they start at once and take little of a memory limit.
$(BENCH_PROGRAMS):
	@mkdir -p $(@D)
	$(CC) -O2 -Wall -Wextra -Werror -D_GNU_SOURCE -Iuapi -static -s -pthread -o $@ \
		$(filter %.c,$^) -luring
