// SPDX-License-Identifier: GPL-2.0
/* Finding an object by its id. */
#include "registry.h"

/**
 * tip_register() - give an object its id
 * @registry: of its kind
 * @object: the object
 *
 * Return: false without memory.
 */
bool tip_register(struct tip_registry *registry, struct tip_registered *object)
{
	if (xa_alloc_cyclic(&registry->by_id, &object->id, object, xa_limit_31b, &registry->next_id,
			    GFP_NOFS) >= 0)
		return true;
	/* It may be another's by now. */
	object->id = 0;
	return false;
}

/**
 * tip_unregister() - keep it from being found, if it has an id
 * @registry: of its kind
 * @object: the object
 */
void tip_unregister(struct tip_registry *registry, struct tip_registered *object)
{
	if (object->id)
		xa_erase(&registry->by_id, object->id);
}

/**
 * tip_registry_get_next() - find the object with the next id
 * @registry: of its kind
 * @id: the last one, or 0
 *
 * Return: it, with a reference; or NULL after the last.
 */
struct tip_registered *tip_registry_get_next(struct tip_registry *registry, u64 id)
{
	struct tip_registered *object;
	unsigned long index;

	if (id >= U32_MAX)
		return NULL;
	rcu_read_lock();
	xa_for_each_start(&registry->by_id, index, object, id + 1)
		if (refcount_inc_not_zero(&object->refs))
			break;
	rcu_read_unlock();
	return object;
}
