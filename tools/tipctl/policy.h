/* SPDX-License-Identifier: GPL-2.0 */
/* What tipctl run and tipctl sim share of their options. */
#ifndef TIPCTL_POLICY_H
#define TIPCTL_POLICY_H

#include <stdbool.h>
#include <tip.h>

/* Say which of the options that were given change nothing. */
void say_idle_policy_options(const struct tip_config *config, bool has_hints);

#endif
