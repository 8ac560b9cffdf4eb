/* SPDX-License-Identifier: GPL-2.0 */
#ifndef TIP_SELFTESTS_HARNESS_H
#define TIP_SELFTESTS_HARNESS_H

#include <kselftest_harness.h>

#include "lib.h"

/* The guest may be emulated, with every checker on, on a busy host. */
#undef TEST_TIMEOUT_DEFAULT
#define TEST_TIMEOUT_DEFAULT 180

#endif
