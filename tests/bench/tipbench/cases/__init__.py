# SPDX-License-Identifier: GPL-2.0
"""Every case, and the sets of them that have names."""
from ..lab import CASES
from . import prefetching

__all__ = ["SETS", "prefetching"]

SETS = {
    "all": [name for name in CASES if name not in ("try", "quick-matrix")],
}
