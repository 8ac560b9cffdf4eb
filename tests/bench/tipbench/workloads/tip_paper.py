# SPDX-License-Identifier: GPL-2.0
"""Reconstructions of the workloads of Patterson et al. Documentation/benchmark.rst says how."""
import itertools
import math
from random import Random

from ..common import BLOCK, MIB, MS
from ..script import Do, Script
from .patterns import random
from .registry import add_tree, file_sizes, workload

EDGE = 512
BRICK = (16, 16, 8)


@workload
def synthetic() -> Script:
    """2,000 unique random blocks of 500 MiB, with 1 ms of computation after each."""
    return random(think=1 * MS)


@workload
def davidson(passes: int = 60) -> Script:
    """A matrix of 2,089 blocks read over and over, disclosed a pass ahead."""
    script = Script()
    matrix = script.file("davidson", 2089 * BLOCK)
    point = script.disclosure_point()
    for left in reversed(range(passes)):
        following = script.disclosure_point() if left else 0
        with script.disclosed(at=point):
            script.scan(matrix)
        point = following
    return script


def plane_blocks(rng: Random) -> list[int]:
    """The blocks under a random plane, in the order in which its pixels first need them."""
    def dot(a: list[float], b: list[float]) -> float:
        return sum(x * y for x, y in zip(a, b))

    def unit(vector: list[float]) -> list[float]:
        length = math.sqrt(dot(vector, vector))
        return [x / length for x in vector]

    centre = [rng.uniform(0, EDGE) for _ in range(3)]
    across, other = (unit([rng.gauss(0, 1) for _ in range(3)]) for _ in range(2))
    down = unit([o - dot(other, across) * a for o, a in zip(other, across)])
    blocks = {}
    for row in range(-2 * EDGE, 2 * EDGE, 2):
        start = [c + row * d for c, d in zip(centre, down)]
        ends = [sorted((-s / a, (EDGE - 1 - s) / a)) for s, a in zip(start, across)]
        for column in range(math.ceil(max(e[0] for e in ends)),
                            math.floor(min(e[1] for e in ends)), 2):
            x = int(start[0] + column * across[0]) // BRICK[0]
            y = int(start[1] + column * across[1]) // BRICK[1]
            z = int(start[2] + column * across[2]) // BRICK[2]
            blocks[(z * (EDGE // BRICK[1]) + y) * (EDGE // BRICK[0]) + x] = True
    return list(blocks)


@workload
def xdataslice(slices: int = 25) -> Script:
    """Random planes through 512^3 floats, disclosed a slice at a time."""
    script, rng = Script(), Random(2)
    cube = script.file("xdataslice", EDGE**3 * 4)
    for _ in range(slices):
        with script.disclosed():
            for block in plane_blocks(rng):
                script.read(cube, block * BLOCK)
    return script


@workload
def sphinx(frames: int = 1800) -> Script:
    """A 200 MiB model in order, then a few small ranges for each 10 ms frame."""
    script, rng = Script(), Random(3)
    model = script.file("sphinx", 200 * MIB)
    with script.disclosed():
        script.scan(model)
    for _ in range(frames):
        if ranges := int(rng.expovariate(1 / 3.5)):
            with script.disclosed():
                for _ in range(ranges):
                    script.read(model, rng.randrange(200 * MIB - 2048), rng.randint(64, 2048))
        script.compute(10 * MS)
    return script


@workload
def agrep() -> Script:
    """1,349 source files of 2,922 blocks, all disclosed by name."""
    script = Script()
    with script.disclosed():
        for file in add_tree(script, "agrep", file_sizes(Random(4), 1349, 2922, BLOCK)):
            script.scan(file)
    return script


def read_part(script: Script, file: int, start: float, end: float) -> None:
    """The part between two fractions of a file's size."""
    first, last = (int(script.files[file].size * share) for share in (start, end))
    for offset in range(first, last, BLOCK):
        script.read(file, offset, min(BLOCK, last - offset))


@workload
def gnuld() -> Script:
    """A link of 562 objects, disclosed a pass at a time but for the second headers."""
    script, rng = Script(), Random(5)
    objects = add_tree(script, "gnuld", file_sizes(rng, 562, 64 * MIB // BLOCK - 562, BLOCK))
    script.files = [file._replace(size=file.size + BLOCK) for file in script.files]
    with script.disclosed():
        for file in objects:
            script.read(file, 0, 512)
            script.read(file, script.files[file].size // 7, 144, hinted=False)
            script.do(Do.CLOSE, file)
    tables = {file: sorted(rng.uniform(0.15, 0.9) for _ in range(rng.randint(5, 9)))
              for file in objects}
    pieces = {file: list(itertools.pairwise([0.15, *tables[file][:4], 0.9])) for file in objects}
    passes = [
        {file: [(0.9, 1.0)] for file in objects},
        {file: [(at, at + 0.01) for at in rng.sample(starts, len(starts))]
         for file, starts in tables.items()},
        {file: [(0.0, 1 / 7)] for file in objects},
        *({file: [pieces[file][index]] for file in objects} for index in range(5)),
    ]
    for parts in passes:
        with script.disclosed():
            for file in objects:
                for start, end in parts[file]:
                    read_part(script, file, start, end)
                script.do(Do.CLOSE, file)
    return script


@workload
def postgres(match: int = 80) -> Script:
    """A join in which `match` percent of 20,000 outer tuples have an inner one."""
    script, rng = Script(), Random(6)
    outer = script.file("postgres/outer", 400 * BLOCK)
    index = script.file("postgres/index", 640 * BLOCK)
    inner = script.file("postgres/inner", 4096 * BLOCK)
    matches = [[rng.randrange(4096) for _ in range(50) if rng.randrange(100) < match]
               for _ in range(400)]
    with script.disclosed():
        for block in range(400):
            script.read(outer, block * BLOCK)
            for _ in range(50):
                script.read(index, rng.randrange(640) * BLOCK, hinted=False)
    with script.disclosed():
        for block, found in enumerate(matches):
            script.read(outer, block * BLOCK)
            for tuple_block in found:
                script.read(inner, tuple_block * BLOCK)
    return script
