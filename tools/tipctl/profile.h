/* SPDX-License-Identifier: GPL-2.0 */
/* Where --learn keeps a recording for each command. */
#ifndef TIPCTL_PROFILE_H
#define TIPCTL_PROFILE_H

/* For @command in the working directory. Makes the folder; NULL after saying why not. */
char *profile_path(char **command);
/* Delete the profiles beside @path that have not been used for long. */
void profile_prune(const char *path);

#endif
