# SPDX-License-Identifier: GPL-2.0
"""The fewest misses that a cache can have, and the least work for the device that they make."""
import heapq

from .common import KIB, PAGE
from .script import Do, Script

MAX_REQUEST = 512 * KIB


def optimal_misses(references: list[int], capacity: int) -> list[int]:
    """Belady's rule: give up the page whose next use is furthest off."""
    next_use, seen = [0] * len(references), dict[int, int]()
    for when in reversed(range(len(references))):
        next_use[when] = seen.get(references[when], len(references) + when)
        seen[references[when]] = when
    misses, cached = [], set[int]()
    furthest: list[tuple[int, int]] = []
    for page, use in zip(references, next_use):
        if page not in cached:
            misses.append(page)
            # Stale entries name uses that are past, so a live one is always on top.
            if len(cached) == capacity:
                cached.remove(heapq.heappop(furthest)[1])
            cached.add(page)
        heapq.heappush(furthest, (-use, page))
    return misses


def optimal_bytes(script: Script, cache_bytes: float) -> int:
    return len(optimal_misses(script.pages(), int(cache_bytes) // PAGE)) * PAGE


def runs_of(pages: list[int]) -> list[tuple[int, int]]:
    runs: list[tuple[int, int]] = []
    for page in sorted(pages):
        if runs and sum(runs[-1]) == page and runs[-1][1] * PAGE < MAX_REQUEST:
            runs[-1] = (runs[-1][0], runs[-1][1] + 1)
        else:
            runs.append((page, 1))
    return runs


def least_work(script: Script) -> Script:
    """The optimal misses, sorted and merged a cacheful at a time, with every file open."""
    pages = script.pages()
    capacity = script.limit // PAGE or len(pages)
    misses = optimal_misses(pages, capacity)
    flood = Script(limit=0)
    flood.files = [file._replace(by_name=False) for file in script.files]
    flood.do(Do.MARK)
    with flood.disclosed():
        for first in range(0, len(misses), capacity):
            for page, count in runs_of(misses[first:first + capacity]):
                flood.read(page >> 32, page % (1 << 32) * PAGE, count * PAGE)
    flood.do(Do.MARK)
    return flood
