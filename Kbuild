# SPDX-License-Identifier: GPL-2.0
subdir-ccflags-y := -I$(src)/include -I$(src)/src -I$(src)/uapi -I$(obj)/probes

obj-m += tip.o
tip-y := $(patsubst $(src)/%.c,%.o,$(sort $(wildcard $(src)/src/*/*.c $(src)/src/*/*/*.c)))

ifdef TIP_TESTS
test-modules := $(patsubst $(src)/%/Kbuild,%,$(wildcard $(src)/tests/*/Kbuild))
obj-m += $(test-modules:=/)
endif

# Each PROBE_NAME that compiles defines HAVE_NAME in probed.h. NAME.log says why one did not.
probe-files := $(src)/include/probes.c $(wildcard $(test-modules:%=$(src)/%/probes.c))
probes := $(shell sed -n 's/^.ifdef PROBE_\([A-Z_]*\).*/\1/p' $(probe-files))
answers := $(probes:%=probes/%.answer)
targets += $(answers) probes/probed.h probes/supported
clean-files += probes

quiet_cmd_probe = PROBE   $*
      cmd_probe = mkdir -p $(@D); \
	if $(CC) $(c_flags) -Wno-error -fsyntax-only -DPROBE_$* $$(grep -lw PROBE_$* $(probe-files)) \
		2>$(@:.answer=.log); \
	then echo '$(pound)define HAVE_$* 1'; fi >$@

$(obj)/probes/%.answer: $(probe-files) $(objtree)/include/generated/autoconf.h FORCE
	$(call if_changed,probe)

filechk_probed = cat $(real-prereqs)

$(obj)/probes/probed.h: $(addprefix $(obj)/,$(answers)) FORCE
	$(call filechk,probed)

# So that the first error about an unsupported kernel is compat.h's, which says why.
quiet_cmd_supported = CHECK   $<
      cmd_supported = $(CPP) $(c_flags) -x c $< >/dev/null && touch $@

$(obj)/probes/supported: $(src)/include/compat.h $(obj)/probes/probed.h FORCE
	$(call if_changed,supported)

$(addprefix $(obj)/,$(tip-y) $(test-modules)): | $(obj)/probes/supported
