/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SHIM_ASM_PAGE_H
#define SHIM_ASM_PAGE_H

/* Of the simulated machine, whatever the real one has. */
#define PAGE_SHIFT	12

#endif
