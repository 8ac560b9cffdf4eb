// SPDX-License-Identifier: GPL-2.0
/* The life of a stream and of its names. */
#include "core.h"

/* Until a round has shown the adaptive timing where to go. */
#define FIRST_DEPTH	512

void tip_stream_configure(struct tip_stream *stream, const struct tip_config *config)
{
	stream->config = *config;
	stream->timing = tip_timing_get(config->timing);
}

void tip_stream_init(struct tip_stream *stream, const struct tip_config *config)
{
	memset(stream, 0, sizeof(*stream));
	INIT_LIST_HEAD(&stream->batches);
	INIT_LIST_HEAD(&stream->steps);
	tip_stream_configure(stream, config);
	tip_matcher_reset(stream, true);
	stream->prefetcher.depth = FIRST_DEPTH;
}

void tip_stream_join(struct tip_stream *stream, struct tip_pool *pool)
{
	stream->pool = pool;
	list_add_tail(&stream->link, &pool->streams);
	tip_stream_rewind(stream);
}

/* It keeps its hints. Before it joins another pool, bind its names to that pool's files. */
void tip_stream_leave(struct tip_stream *stream)
{
	tip_release_held(stream->pool, 0);
	tip_stream_release_all(stream);
	tip_owner_leave(stream);
	list_del(&stream->link);
	stream->device = NULL;
	stream->all_cached = false;
	stream->cached_until = 0;
	stream->recent_accesses = 0;
}

void tip_stream_cancel(struct tip_stream *stream)
{
	struct tip_step *step;

	tip_script_clear(stream);
	tip_stream_release_all(stream);
	while ((step = tip_first_step(stream))) {
		tip_step_skip(step, step->end);
		tip_step_remove(step);
		cond_resched();
	}
	tip_matcher_reset(stream, true);
	stream->prefetcher.sweep_end = 0;
}

/* A reader has waited for data. */
void tip_stream_stalled(struct tip_stream *stream, u64 ns)
{
	stream->stats.stall_ns += ns;
	stream->prefetcher.round.stall += ns;
}

void tip_stream_report(const struct tip_stream *stream, struct tip_stats *stats)
{
	struct tip_times times;

	*stats = stream->stats;
	stats->timing = stream->config.timing;
	stats->state = stream->matcher.trusted ? 0 : TIP_STATE_DISTRUSTED;
	stats->pending_extents = stream->nr_ranges + stream->nr_steps;
	if (!stream->device)
		return;
	stats->depth = stream->timing->horizon(stream, &times);
	tip_stream_times(stream, &times);
	stats->t_disk_ns = times.disk;
	stats->t_hit_ns = times.hit;
	stats->t_driver_ns = times.driver;
}

/* @name is zeroed, and gets one reference. */
void tip_name_init(struct tip_name *name, struct tip_stream *stream)
{
	name->stream = stream;
	name->steps = RB_ROOT_CACHED;
	name->low = U32_MAX;
	refcount_set(&name->refs, 1);
}

/* @name has its file, but is not on that file's list yet. */
static void note_synonyms(struct tip_name *name)
{
	struct tip_name *other = tip_first_name(name->stream, name->file);

	name->has_synonym = other;
	if (other)
		other->has_synonym = true;
}

/* Say which file @name is, or with NULL that this is no longer known. */
void tip_name_bind(struct tip_name *name, struct tip_file *file)
{
	struct tip_stream *stream = name->stream;
	struct tip_file *old = name->file;

	if (old == file)
		return;
	if (old) {
		hlist_del(&name->file_link);
		/* The stream may track buffers of the old file for this name's steps. */
		if (!RB_EMPTY_ROOT(&name->steps.rb_root))
			tip_stream_release_all(stream);
		tip_file_put(&stream->pool->plan, old);
	}
	name->file = file;
	if (!file)
		return;
	file->refs++;
	note_synonyms(name);
	hlist_add_head(&name->file_link, &file->names);
	stream->device = stream->device ?: file->device;
}

void tip_name_put(struct tip_name *name)
{
	if (!refcount_dec_and_test(&name->refs))
		return;
	tip_name_bind(name, NULL);
	if (tip_is_history(name->stream))
		tip_host_free(name);
	else
		tip_plan_name(&name->stream->pool->plan, name, TIP_FREE_NAME);
}
