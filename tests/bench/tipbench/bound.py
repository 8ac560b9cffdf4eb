# SPDX-License-Identifier: GPL-2.0
"""The fewest misses that a cache can have, and a script that does nothing but those."""
import bisect
import collections
import heapq
import itertools
from typing import Iterator, NamedTuple

from .common import KIB, PAGE
from .script import HINTED, Disclosure, Do, Op, Script

MAX_REQUEST = 512 * KIB


def optimal_misses(references: list[int], capacity: int, known: list[int] | None = None,
                   latest_first: bool = False) -> list[int]:
    """Belady's rule: give up the page whose next use is furthest off. Returns when it misses.

    At each reference, `known` of them have been disclosed. Pages with no known use go first.
    """
    next_use, seen = [0] * len(references), dict[int, int]()
    for when in reversed(range(len(references))):
        next_use[when] = seen.get(references[when], len(references))
        seen[references[when]] = when
    misses, cached, horizon = [], set[int](), 0
    unused = collections.OrderedDict[int, None]()
    furthest: list[tuple[int, int]] = []
    for when, (page, use) in enumerate(zip(references, next_use)):
        while horizon < (known[when] if known else len(references)):
            if references[horizon] in unused:
                del unused[references[horizon]]
                heapq.heappush(furthest, (-horizon, references[horizon]))
            horizon += 1
        if page not in cached:
            misses.append(when)
            # Stale entries name uses that are past, so a live one is always on top.
            if len(cached) == capacity:
                cached.remove(unused.popitem(latest_first)[0] if unused else
                              heapq.heappop(furthest)[1])
            cached.add(page)
        if use < horizon:
            heapq.heappush(furthest, (-use, page))
        else:
            unused[page] = None
    return misses


def optimal_bytes(script: Script, cache_bytes: float) -> int:
    return len(optimal_misses(script.pages, int(cache_bytes) // PAGE)) * PAGE


class Miss(NamedTuple):
    page: int
    at: int         # the op that needs it
    start: int      # the bytes of its file that must be fetched
    end: int


def needed(script: Script, readers: list[int], missed: list[int]) -> Iterator[Miss]:
    """Of a page that no later read will find cached, only its own read's part is needed."""
    last, whole, misses = dict[int, int](), set[int](), set(missed)
    for when, page in enumerate(script.pages):
        if when not in misses:
            whole.add(last[page])
        last[page] = when
    for when in missed:
        page, op = script.pages[when], script.ops[readers[when]]
        start = page % (1 << 32) * PAGE
        end = start + PAGE
        # The rest of a file's last page is worth more, since it joins the next file's request.
        if when not in whole and op.offset + op.length < script.files[op.file].size:
            start, end = max(start, op.offset), min(end, op.offset + op.length)
        yield Miss(page, readers[when], start, end)


def sorted_requests(misses: list[Miss]) -> Iterator[tuple[int, Op]]:
    """Yields reads, each with an op that waits.

    The reads are in the disk's order, and the nth wait is where n of them have been used up.
    """
    runs: list[Miss] = []
    seen = collections.defaultdict[int, Iterator[int]](itertools.count)
    # A page that is missed again belongs to a later sweep, or it would break up this one's run.
    for _, miss in sorted((next(seen[miss.page]), miss) for miss in misses):
        if runs and runs[-1].page + 1 == miss.page and runs[-1].end - runs[-1].start < MAX_REQUEST:
            runs[-1] = miss._replace(at=max(runs[-1].at, miss.at), start=runs[-1].start)
        else:
            runs.append(miss)
    for at, run in zip(sorted(run.at for run in runs), runs):
        yield at, Op(Do.READ, HINTED, 0, run.page >> 32, run.start, run.end - run.start)


def sources(script: Script) -> dict[int, int]:
    """For each read, the op that discloses it; -1 is the start.

    A read that none discloses counts as known with the one before it, as to a perfect guesser.
    """
    points = sorted((script.disclosures[op.offset].known, at)
                    for at, op in enumerate(script.ops) if op.do == Do.DISCLOSE)
    found, source, passed = {}, -1, 0
    for at, op in enumerate(script.ops):
        if op.flags & HINTED:
            while points[passed][0] <= at:
                passed += 1
            source = points[passed][1]
        if op.do == Do.READ:
            found[at] = source
    return found


def least_work(script: Script) -> Script:
    """The computation, and the optimal misses: each disclosure's, sorted a cacheful at a time."""
    capacity = script.limit // PAGE or len(script.pages)
    source = sources(script)
    readers = [at for at in source for _ in script.ops[at].pages]
    disclosed = [source[at] for at in readers]
    horizons = [bisect.bisect(disclosed, at) for at in readers]
    # Among pages with no known use, whichever of LRU and MRU turns out the better.
    fewest = min((optimal_misses(script.pages, capacity, horizons, latest_first)
                  for latest_first in (False, True)), key=len)
    waits: dict[int, list[Op]] = {}
    for _, group in itertools.groupby(needed(script, readers, fewest),
                                      lambda miss: source[miss.at]):
        while batch := list(itertools.islice(group, capacity)):
            for at, read in sorted_requests(batch):
                waits.setdefault(at, []).append(read)

    flood = Script(limit=0)
    flood.files = script.files
    points = {-1: flood.disclosure_point()}
    reads: dict[int, list[int]] = {}
    for at, op in enumerate(script.ops):
        if op.do == Do.DISCLOSE:
            points[at] = flood.disclosure_point()
        elif op.do in (Do.COMPUTE, Do.SLEEP):
            flood.ops.append(op)
        for read in waits.get(at, ()):
            reads.setdefault(source[at], []).append(len(flood.ops))
            flood.ops.append(read)
    known = 0
    for at, point in points.items():
        files = dict.fromkeys(flood.ops[read].file for read in reads.get(at, ()))
        known = max(known, reads.get(at, [0])[-1] + 1)
        flood.ops[point] = Op(Do.DISCLOSE, offset=len(flood.disclosures))
        flood.disclosures.append(Disclosure([(file, []) for file in files], 1, known))
    return flood
