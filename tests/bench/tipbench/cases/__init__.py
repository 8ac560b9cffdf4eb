# SPDX-License-Identifier: GPL-2.0
"""Every case, and the groups of them that have names."""
from ..lab import CASES
from . import (arrays, caching, guessing, machines, overhead, policies, prefetching, sets,
               tip_paper, unmodified)

GROUPS = {module.__name__.rpartition(".")[2].replace("_", "-") + "-cases":
          [name for name, case in CASES.items() if case.__module__ == module.__name__
           and name not in ("try", "demo") and not name.endswith("-sample")]
          for module in (sets, machines, prefetching, caching, arrays, unmodified, guessing,
                         policies, tip_paper, overhead)}
GROUPS["all"] = sum(GROUPS.values(), [])
GROUPS["quick"] = ["papers-sample", "today-sample", "unhinted-sample", "shared-device", "null-blk",
                   "undelayed-disk", "random-reads", "epochs", "cached-read"]
