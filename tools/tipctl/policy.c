// SPDX-License-Identifier: GPL-2.0
#include "parse.h"
#include "policy.h"

void say_idle_policy_options(const struct tip_config *config, bool has_hints)
{
	if (!has_hints)
		say_no_effect("prefetch horizon batch no-cluster", "without hints");
	if (config->timing != TIP_TIMING_HORIZON)
		say_no_effect("horizon", "without --prefetch horizon");
	if (config->timing != TIP_TIMING_EARLY)
		say_no_effect("batch", "without --prefetch early");
	if (config->timing != TIP_TIMING_ADAPTIVE && config->timing != TIP_TIMING_HORIZON)
		say_no_effect("no-cluster", "with --prefetch early, late or none");
	if (config->flags & TIP_CONFIG_LOOKAHEAD)
		say_no_effect("no-detect", "with --lookahead");
}
