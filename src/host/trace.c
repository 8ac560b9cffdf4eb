// SPDX-License-Identifier: GPL-2.0
/* The module's tracepoints. */
#define CREATE_TRACE_POINTS
#include "tip_trace.h"
