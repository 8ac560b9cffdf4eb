// SPDX-License-Identifier: GPL-2.0
/*
 * Which cached file a name was, after its hints have been read. A program that
 * discloses its files once for each pass would otherwise lose the blocks that it
 * needs last, long before their names are looked up again.
 *
 * Only a hash of the name is kept, which holds no mount. An alias guides matching
 * and eviction for the stream that made it; a fetch still opens the name.
 */
#include "cache.h"

static u32 hash_of(const struct tip_node *node)
{
	return container_of(node, struct tip_inode, alias)->alias_hash;
}

void tip_aliases_init(struct tip_domain *domain)
{
	domain->aliases.hash = hash_of;
}

/* The rest runs under the domain's lock. */
void tip_alias_forget(struct tip_inode *inode)
{
	if (inode->alias_client)
		tip_table_remove(&inode->domain->aliases, &inode->alias, inode->alias_hash);
	inode->alias_client = 0;
}

void tip_alias_remember(struct tip_name *name, struct tip_inode *inode)
{
	struct tip_client *client = to_client(name->target.stream);
	struct tip_domain *domain = inode->domain;

	tip_alias_forget(inode);
	if (!tip_table_reserve(&domain->pool, &domain->aliases))
		return;
	inode->alias_hash = name->hash;
	inode->alias_client = client->id;
	tip_table_add(&domain->aliases, &inode->alias, name->hash);
}

static struct tip_inode *find(struct tip_domain *domain, struct tip_client *client, u32 hash)
{
	struct tip_node *node;

	tip_table_for_each_possible(&domain->aliases, node, hash) {
		struct tip_inode *inode = container_of(node, struct tip_inode, alias);

		if (inode->alias_hash == hash && inode->alias_client == client->id &&
		    READ_ONCE(inode->mapping))
			return inode;
	}
	return NULL;
}

/* @name has just been disclosed. */
void tip_alias_recall(struct tip_domain *domain, struct tip_name *name)
{
	struct tip_inode *inode;

	if (name->target.file)
		return;
	inode = find(domain, to_client(name->target.stream), name->hash);
	if (inode)
		tip_name_bind(name, inode);
}
