/* SPDX-License-Identifier: GPL-2.0 */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM tip

#if !defined(TIP_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define TIP_TRACE_H

#include <linux/tracepoint.h>

#include "host/kfile.h"

TRACE_EVENT(tip_hint,
	    TP_PROTO(u32 stream, u32 hints, u64 extents, u64 blocks, u64 passes),
	    TP_ARGS(stream, hints, extents, blocks, passes),
	    TP_STRUCT__entry(
		__field(u32, stream)
		__field(u32, hints)
		__field(u64, extents)
		__field(u64, blocks)
		__field(u64, passes)
	),
	    TP_fast_assign(
		__entry->stream = stream;
		__entry->hints = hints;
		__entry->extents = extents;
		__entry->blocks = blocks;
		__entry->passes = passes;
	),
	    TP_printk("stream=%u hints=%u extents=%llu blocks=%llu passes=%llu", __entry->stream,
		      __entry->hints, __entry->extents, __entry->blocks, __entry->passes)
	    );

DECLARE_EVENT_CLASS(tip_range,
		    TP_PROTO(u32 stream, const struct tip_kfile_key *key, u32 first, u32 count,
			     bool hinted),
		    TP_ARGS(stream, key, first, count, hinted),
		    TP_STRUCT__entry(
		__field(u64, ino)
		__field(dev_t, dev)
		__field(u32, stream)
		__field(u32, first)
		__field(u32, count)
		__field(bool, hinted)
	),
		    TP_fast_assign(
		__entry->ino = key->ino;
		__entry->dev = key->dev;
		__entry->stream = stream;
		__entry->first = first;
		__entry->count = count;
		__entry->hinted = hinted;
	),
		    TP_printk("stream=%u dev=%u:%u ino=%llu first=%u count=%u hinted=%d",
			      __entry->stream,
			      MAJOR(__entry->dev), MINOR(__entry->dev), __entry->ino,
			      __entry->first,
			      __entry->count, __entry->hinted)
		    );

DEFINE_EVENT(tip_range, tip_fetch,
	     TP_PROTO(u32 stream, const struct tip_kfile_key *key, u32 first, u32 count,
		      bool hinted),
	     TP_ARGS(stream, key, first, count, hinted)
	     );

DEFINE_EVENT(tip_range, tip_consume,
	     TP_PROTO(u32 stream, const struct tip_kfile_key *key, u32 first, u32 count,
		      bool hinted),
	     TP_ARGS(stream, key, first, count, hinted)
	     );

#endif

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#define TRACE_INCLUDE_FILE tip_trace
#include <trace/define_trace.h>
