// SPDX-License-Identifier: GPL-2.0
#include <linux/module.h>

MODULE_DESCRIPTION("Informed prefetching and caching");
MODULE_LICENSE("GPL");
