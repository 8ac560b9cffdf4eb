/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Telling the kernel of refaults. Reclaim leaves a shadow entry where it evicts, from which
 * memory.stat and the pressure figures later learn of thrashing. A module cannot make one,
 * so a pool remembers its evictions in a small table, and judges as mm/workingset.c does: a
 * block that comes back soon is in the working set, and waiting for it again is a stall.
 *
 * A collision forgets a group, which costs only its counts. There is no lock: only the evictor
 * writes a tag or an epoch, and the bits change atomically.
 */
#ifndef TIP_STATE_SHADOWS_H
#define TIP_STATE_SHADOWS_H

#include "host/kfile.h"

struct tip_shadows {
	struct tip_shadow_table __rcu *table;	/* only the evictor changes it */
};

void tip_shadows_prepare(struct tip_shadows *shadows, struct tip_memory *memory, u32 limit,
			 u64 evicted);
size_t tip_shadows_bytes(struct tip_shadows *shadows);
void tip_shadows_free(struct tip_shadows *shadows);
void tip_shadows_note_eviction(struct tip_shadows *shadows, const struct tip_kfile *kfile,
			       struct folio *folio);
bool tip_shadows_note_arrival(struct tip_shadows *shadows, const struct tip_kfile *kfile,
			      struct folio *folio);

#endif
