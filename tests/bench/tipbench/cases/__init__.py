# SPDX-License-Identifier: GPL-2.0
"""Every case, and the sets of them that have names."""
from ..lab import CASES
from . import arrays, caching, matrix, overhead, paper, policies, prefetching, unhinted, unmodified

SETS = {module.__name__.rpartition(".")[2] + "-set":
        [name for name, case in CASES.items()
         if case.__module__ == module.__name__ and name not in ("try", "demo", "quick-matrix")]
        for module in (prefetching, caching, arrays, unmodified, unhinted, policies, paper, matrix,
                       overhead)}
SETS["all"] = sum(SETS.values(), [])
SETS["quick"] = ["random-reads", "small-files", "neighbour", "field-6", "disks", "faults", "passes",
                 "patterns", "cached-read", "quick-matrix"]
