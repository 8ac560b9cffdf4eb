// SPDX-License-Identifier: GPL-2.0
/*
 * Matching reads against the sequence.
 *
 * A read of a block that is hinted close to the reader is that hint. One that is
 * hinted far ahead may be a coincidence, so the reader is only believed to have
 * jumped after a few such reads in order.
 *
 * Threads and asynchronous reads overtake each other, so a hint that was passed
 * over is not dropped at once. Matches are counted off in generations, and what
 * lies before every match of the last two is dropped. The share of blocks that
 * were read rather than dropped is the stream's accuracy.
 */
#include "core.h"

#define NEARBY_STEPS		4
#define MIN_REACH		256
#define CONFIRMATIONS		3
#define CONFIRMING_STEPS	32
#define MIN_PATIENCE		16U
#define MAX_PATIENCE		1024U
/* So that one long jump does not look like many wrong hints. */
#define MAX_WRONG_PER_RIGHT	3

#define TRUST_HINTS		(TIP_RATE_ONE * 45 / 100)
#define TRUST_GUESSES		(TIP_RATE_ONE * 70 / 100)

void tip_matcher_reset(struct tip_stream *stream, bool trusted)
{
	u64 position = stream->tail + stream->size_correction;

	stream->matcher = (struct tip_matcher) {
		.position = position,
		.lowest = { U64_MAX, U64_MAX },
		.patience = MIN_PATIENCE,
		.accuracy = trusted ? TIP_RATE_ONE : 0,
		.trusted = trusted,
	};
}

static void judge(struct tip_stream *stream, u32 accuracy)
{
	struct tip_matcher *matcher = &stream->matcher;
	u32 needed = tip_is_history(stream) ? TRUST_GUESSES : TRUST_HINTS;
	bool was_trusted = matcher->trusted;

	matcher->accuracy = (matcher->accuracy + accuracy + 1) / 2;
	matcher->trusted = matcher->accuracy >= needed;
	if (was_trusted && !matcher->trusted)
		tip_stream_release_all(stream);
	else if (!was_trusted && matcher->trusted)
		tip_prefetch_missed(stream);
}

/* How much of a step that was passed over to hold against its stream. */
static u32 wrong_blocks(const struct tip_step *step)
{
	struct tip_stream *stream = step->name->stream;
	struct tip_file *file = step->name->file;
	const struct tip_buf *buf;

	if (!file || step->next >= min(step->end, file->blocks))
		return 0;
	/* A block that is still mapped is read without our seeing it. */
	buf = tip_buf_find(stream->pool, file, step->next);
	if (buf && buf->faulted && !tip_is_history(stream))
		return 0;
	return min(step->end, file->blocks) - step->next;
}

static u64 drop_before(struct tip_stream *stream, u64 position)
{
	struct tip_step *step;
	u64 dropped = 0;

	while ((step = tip_first_step(stream)) && step->settled &&
	       tip_position(step, step->end) <= position) {
		dropped += wrong_blocks(step);
		tip_step_skip(step, step->end);
		tip_step_remove(step);
		cond_resched();
	}
	return dropped;
}

static void end_generation(struct tip_stream *stream)
{
	struct tip_matcher *matcher = &stream->matcher;
	u64 right = matcher->matched_blocks;
	u64 wrong = drop_before(stream, min(matcher->lowest[0], matcher->lowest[1]));

	wrong = min(wrong, MAX_WRONG_PER_RIGHT * right);
	matcher->streak = wrong > right / 16 || matcher->reordered ? 0 :
			  min_t(u64, matcher->streak + right, TIP_MAX_BUFFERS);
	if (matcher->reordered)
		matcher->patience = min(2 * matcher->patience, MAX_PATIENCE);
	else
		matcher->patience = max(matcher->patience / 2, MIN_PATIENCE);
	matcher->lowest[1] = matcher->lowest[0];
	matcher->lowest[0] = U64_MAX;
	matcher->matches = 0;
	matcher->matched_blocks = 0;
	matcher->reordered = false;
	judge(stream, div64_u64(right * TIP_RATE_ONE, right + wrong));
}

/* The next @count blocks of @step, which tip_match() gave, are held for their reader. */
void tip_consume(struct tip_step *step, u32 count)
{
	struct tip_stream *stream = step->name->stream;
	struct tip_matcher *matcher = &stream->matcher;
	u64 position = tip_position(step, step->next);
	struct tip_file *file = step->name->file;

	matcher->reordered |= position < matcher->position;
	matcher->lowest[0] = min(matcher->lowest[0], position);
	matcher->position = position + count;
	matcher->current_step = step;
	matcher->matched_blocks += count;
	matcher->strays = 0;
	stream->device = file->device;
	stream->stats.consumed += count;
	stream->recent_accesses += count;

	/* Searches of a file's names are bounded, so keep the busy ones in front. */
	if (file->names.first != &step->name->file_link) {
		hlist_del(&step->name->file_link);
		hlist_add_head(&step->name->file_link, &file->names);
	}
	step->next += count;
	if (step->next >= file->blocks && step->next < step->end) {
		matcher->position = tip_position(step, step->end);
		tip_step_skip(step, step->end);
	}
	if (step->next == step->end)
		tip_step_remove(step);
	if (++matcher->matches >= matcher->patience)
		end_generation(stream);
}

static struct tip_step *match_nearby(const struct tip_stream *stream, const struct tip_file *file,
				     u32 block)
{
	struct tip_step *step = stream->matcher.current_step;
	int budget = NEARBY_STEPS;

	for (; step && budget--; step = tip_next_step(step))
		if (step->name->file == file && step->next == block && block < step->end)
			return step;
	return NULL;
}

static bool is_near(const struct tip_step *step, u32 block)
{
	const struct tip_stream *stream = step->name->stream;

	return block - step->next < MIN_REACH &&
	       tip_distance(step, block) < (s64)stream->prefetcher.depth + MIN_REACH;
}

static bool confirms_jump(struct tip_step *step, u32 block, u32 count)
{
	struct tip_matcher *matcher = &step->name->stream->matcher;
	u32 steps_on = step->order - matcher->candidate_order;
	u64 position = tip_position(step, block);
	bool in_order;

	if (steps_on)
		in_order = steps_on <= CONFIRMING_STEPS && block - step->next < MIN_REACH;
	else
		in_order = position - matcher->candidate < TIP_CLUSTER;
	matcher->confirmations = in_order ? matcher->confirmations + 1 : 1;
	matcher->candidate = position + count;
	matcher->candidate_order = step->order;
	return matcher->confirmations >= CONFIRMATIONS;
}

/* The reader hops about within one hint. If that fits in the pool, fetch all of it. */
static void sweep(struct tip_step *step)
{
	struct tip_stream *stream = step->name->stream;
	u32 end = min(step->end, step->name->file->blocks);

	if (step == stream->matcher.current_step && step->settled &&
	    end - step->next <= stream->pool->limit - stream->pool->limit / 8)
		stream->prefetcher.sweep_end = tip_position(step, end);
}

/* The step that a read at @block belongs to, with @block as its next; or NULL. */
struct tip_step *tip_match(struct tip_stream *stream, struct tip_file *file, u32 block, u32 count,
			   bool missing)
{
	struct tip_step *step = match_nearby(stream, file, block);

	step = step ?: tip_find_use(stream, file, block, true);
	if (!step && tip_all_cached_reveal(stream, file, block))
		step = tip_find_use(stream, file, block, true);
	if (!step)
		return NULL;
	if (!is_near(step, block) && !confirms_jump(step, block, count)) {
		if (missing)
			sweep(step);
		return NULL;
	}
	stream->matcher.confirmations = 0;
	if (!step->settled)
		tip_settle(stream, step);
	if (!tip_step_has(step, block))
		return NULL;
	if (block > step->next && !tip_step_split(step, block))
		tip_step_skip(step, block);
	return step;
}
