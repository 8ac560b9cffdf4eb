// SPDX-License-Identifier: GPL-2.0
/*
 * Which cached file a name was, after its hints have been read. A program that
 * discloses its files once for each pass would otherwise lose the blocks that it
 * needs last, long before their names are looked up again.
 *
 * Only a hash of the name is kept, which holds no mount. An alias guides matching
 * and eviction for the stream that made it; a fetch still opens the name.
 */
#include "kname.h"

static u32 hash_of(const struct tip_node *node)
{
	return container_of(node, struct tip_kfile, alias)->alias_hash;
}

/**
 * tip_aliases_init() - begin a pool's aliases; its lock guards them
 * @aliases: a pool's
 */
void tip_aliases_init(struct tip_table *aliases)
{
	aliases->hash = hash_of;
}

/**
 * tip_alias_forget() - forget by which name a file was found
 * @aliases: a pool's
 * @kfile: the file
 */
void tip_alias_forget(struct tip_table *aliases, struct tip_kfile *kfile)
{
	if (kfile->alias_stream)
		tip_table_remove(aliases, &kfile->alias, kfile->alias_hash);
	kfile->alias_stream = 0;
}

/**
 * tip_alias_remember() - remember it
 * @aliases: a pool's
 * @kname: the name
 * @kfile: the file
 */
void tip_alias_remember(struct tip_table *aliases, struct tip_kname *kname, struct tip_kfile *kfile)
{
	tip_alias_forget(aliases, kfile);
	if (!tip_table_reserve(&kfile->kfiles->memory, aliases))
		return;
	kfile->alias_hash = kname->hash;
	kfile->alias_stream = kname->knames->stream_id;
	tip_table_add(aliases, &kfile->alias, kname->hash);
}

static struct tip_kfile *find(struct tip_table *aliases, u32 stream_id, u32 hash)
{
	struct tip_node *node;

	tip_table_for_each_possible(aliases, node, hash) {
		struct tip_kfile *kfile = container_of(node, struct tip_kfile, alias);

		if (kfile->alias_hash == hash && kfile->alias_stream == stream_id &&
		    READ_ONCE(kfile->mapping))
			return kfile;
	}
	return NULL;
}

/**
 * tip_alias_recall() - bind a name that has just been disclosed to the file that it last was
 * @aliases: a pool's
 * @kname: the name
 */
void tip_alias_recall(struct tip_table *aliases, struct tip_kname *kname)
{
	struct tip_kfile *kfile;

	if (kname->name.file)
		return;
	kfile = find(aliases, kname->knames->stream_id, kname->hash);
	if (kfile)
		tip_kname_bind(kname, kfile);
}
