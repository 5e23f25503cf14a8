"""The numbers of bdsim's seeded noise, which makes a generator from (seed, tick) at each tick.

Making one is dear. So this repeats numpy's SeedSequence for all ticks at once, and moves one
generator from start to start. numpy promises never to change how it seeds.
"""

import itertools
from collections.abc import Callable

import numpy as np

_PCG_MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645
_POOL = 4  # words of 32 bits


def seeded_normals(seed: int, ticks: range, width: int) -> np.ndarray:
    """``default_rng([seed, tick]).standard_normal(width)``, a row for each tick."""
    if ticks.stop > 2**32:  # a tick then takes two words
        return np.array([np.random.default_rng([seed, k]).standard_normal(width) for k in ticks])
    generator, rows = np.random.Generator(np.random.PCG64()), np.empty((len(ticks), width))
    start = generator.bit_generator.state
    for row, (a, b, c, d) in zip(rows, _seed_words(seed, ticks).tolist(), strict=True):
        step = (c << 65 | d << 1 | 1) % 2**128
        state = (((a << 64 | b) + step) * _PCG_MULTIPLIER + step) % 2**128
        start["state"].update(state=state, inc=step)
        generator.bit_generator.state = start
        generator.standard_normal(out=row)
    return rows


def _seed_words(seed: int, ticks: range) -> np.ndarray:
    """``SeedSequence([seed, tick]).generate_state(4, np.uint64)``, a row for each tick."""
    shifts = range(0, max(1, seed.bit_length()), 32)
    words = [np.full(len(ticks), (seed >> shift) % 2**32, np.uint32) for shift in shifts]
    words.append(np.arange(ticks.start, ticks.stop).astype(np.uint32))
    words += [np.zeros_like(words[0])] * (_POOL - len(words))
    scramble = _scrambler(0x43B0D7E5, 0x931E8875)
    pool = [*map(scramble, words[:_POOL]), *words[_POOL:]]
    for source, target in itertools.product(range(len(pool)), range(_POOL)):
        if source != target:
            mixed = 0xCA01F9DD * pool[target] - 0x4973F715 * scramble(pool[source])
            pool[target] = mixed ^ mixed >> 16
    halves = np.column_stack([*map(_scrambler(0x8B51F9DD, 0x58F38DED), 2 * pool[:_POOL])])
    return halves.astype("<u4").view("<u8")


def _scrambler(key: int, multiplier: int) -> Callable[[np.ndarray], np.ndarray]:
    def scramble(words: np.ndarray) -> np.ndarray:
        nonlocal key
        words, key = words ^ key, key * multiplier % 2**32
        words *= key
        return words ^ words >> 16

    return scramble
