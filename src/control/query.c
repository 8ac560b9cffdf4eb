// SPDX-License-Identifier: GPL-2.0
/* The calls that only report. A user sees their own streams, and the pools that those are in. */
#include "control.h"

int tip_ioctl_info(struct tip_client *client, void *argument)
{
	*(struct tip_info *)argument = (struct tip_info) {
		.flags = READ_ONCE(tip_enabled) ? 0 : TIP_INFO_DISABLED,
		.abi_version = TIP_ABI_VERSION,
		.block_size = TIP_BLOCK_SIZE,
		.features = TIP_FEATURE_HINTS | TIP_FEATURE_POOLS | TIP_FEATURE_RECORD |
			    TIP_FEATURE_MANAGE | TIP_FEATURE_ADVICE | TIP_FEATURE_ATTACH,
		.max_streams = READ_ONCE(tip_limits[TIP_STREAMS]),
		.max_extents = READ_ONCE(tip_limits[TIP_EXTENTS]),
		.max_names = READ_ONCE(tip_limits[TIP_NAMES]),
		.max_files = READ_ONCE(tip_limits[TIP_FILES]),
	};
	return 0;
}

static bool sees_all(void)
{
	return ns_capable_noaudit(&init_user_ns, CAP_SYS_ADMIN);
}

/* Root in a container is not root outside it, even where their ids are the same. */
static bool is_own(const struct tip_client *client)
{
	return uid_eq(client->cred->euid, current_euid()) &&
	       client->cred->user_ns == current_user_ns();
}

int tip_ioctl_stats(struct tip_client *client, void *argument)
{
	struct tip_stats *stats = argument;
	u64 id = stats->id;

	if (!(stats->flags & TIP_QUERY_NEXT)) {
		/* The structure may hold this stream's last reply. */
		if (id && id != client->id)
			return -EINVAL;
		tip_client_report(client, stats);
		return 0;
	}
	while ((client = tip_client_get_next(id))) {
		bool visible = is_own(client) || sees_all();

		id = client->id;
		if (visible)
			tip_client_report(client, stats);
		tip_client_put(client);
		if (visible) {
			stats->flags = TIP_QUERY_NEXT;
			return 0;
		}
		cond_resched();
	}
	return -ENOENT;
}

static bool has_own_stream(struct tip_domain *domain)
{
	struct tip_stream *stream;
	bool found = false;

	tip_domain_lock(domain);
	list_for_each_entry(stream, &domain->pool.streams, link)
		found |= stream != &domain->pool.history && is_own(to_client(stream));
	tip_domain_unlock(domain);
	return found;
}

static struct tip_domain *get_next_visible(u64 id)
{
	struct tip_domain *domain;

	while ((domain = tip_domain_get_next(id)) && !sees_all() && !has_own_stream(domain)) {
		id = domain->id;
		tip_domain_put(domain);
	}
	return domain;
}

int tip_ioctl_pool_stats(struct tip_client *client, void *argument)
{
	struct tip_pool_stats *stats = argument;
	u32 next = stats->flags & TIP_QUERY_NEXT;
	struct tip_domain *domain;
	int err = 0;

	domain = next ? get_next_visible(stats->id) : tip_client_get_domain(client);
	if (!domain)
		return -ENOENT;
	if (!next && stats->id && stats->id != domain->id) {
		err = -EINVAL;
	} else {
		*stats = (struct tip_pool_stats) { .flags = next };
		tip_domain_report(domain, stats);
	}
	tip_domain_put(domain);
	return err;
}
