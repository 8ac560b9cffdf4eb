/* SPDX-License-Identifier: GPL-2.0 */
/* The reads that a stream covers, on their way to its owner's read() of /dev/tip. */
#ifndef TIP_STATE_RECORDER_H
#define TIP_STATE_RECORDER_H

#include "fault_lock.h"
#include "tip.h"

extern atomic_t tip_nr_recorders;

struct tip_recorder *tip_recorder_new(void);
void tip_recorder_stop(struct tip_recorder *recorder);
void tip_recorder_free(struct tip_recorder *recorder);
bool tip_recorder_has_data(struct tip_recorder *recorder);
u64 tip_recorder_lost(struct tip_recorder *recorder);
void tip_recorder_write(struct tip_recorder *recorder, struct file *file, enum tip_record_type type,
			u64 offset, u64 length, struct tip_fault_lock *held);
ssize_t tip_recorder_read(struct tip_recorder *recorder, char __user *buffer, size_t size);

#endif
