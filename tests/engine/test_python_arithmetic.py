"""A user's arithmetic gives Python's number however it is run, or the block is refused by name."""

import math
import random

import accelerator_rig
import numpy as np
import pytest
from block_rig import Rig
from numpy.testing import assert_array_equal

import bdfreq

U = np.array([1.9, 1.0, 0.0, -2.5, *np.random.default_rng(0).uniform(-3, 3, 1996)])
FEW = U[:20]
WAYS = {"ticks": (1, False), "frames": (10, False), "accelerated": (1, True)}
COMPILED = ["frames", "accelerated"]
N = 21


def stepped(kind, way, samples=FEW):
    """A row for each output."""
    frame, accelerate = WAYS[way]
    rig = Rig(1.0, frame)
    block = kind(rig.clock, name="mine", inputs=rig.source("RECORDING", samples=samples))
    traces = rig.traces(block)
    rig.run(len(samples), accelerate=accelerate)
    return np.array([trace.values for trace in traces])


def called(functions, accelerate, samples=FEW):
    """A row for each function, which may come with its further arguments."""
    rig = Rig(1.0)
    u, traces = rig.source("RECORDING", samples=samples), []
    for n, entry in enumerate(functions):
        function, *more = entry if isinstance(entry, tuple) else (entry,)
        traces.append(rig.trace(rig.bd.FUNCTION(function, fargs=more, name=f"mine{n}", inputs=u)))
    rig.run(len(samples), accelerate=accelerate)
    return np.array([trace.values for trace in traces])


def assert_both_runs_give_pythons(*functions, samples=FEW):
    wanted = [[function(x) for x in samples.tolist()] for function in functions]
    for accelerate in (False, True):
        assert_array_equal(called(functions, accelerate, samples), wanted)


class Powers(bdfreq.StepBlock):
    nin, nout = 1, 5

    def begin(self):
        self.n, self.bits = 21, 12

    def step(self, u):
        return u**3, u**2, 2.0**u, u * 10**self.n, u * 2**-self.bits * 1000


@pytest.mark.parametrize("way", WAYS)
def test_a_steps_powers_have_pythons_bits(way):
    wanted = [(u**3, u**2, 2.0**u, u * 1e21, u / 4096 * 1000) for u in U.tolist()]
    assert_array_equal(stepped(Powers, way, U).T, wanted)


class Divides(bdfreq.StepBlock):
    nin, nout = 1, 1

    def step(self, u):
        return 1 / u


class HidesADivision(bdfreq.StepBlock):
    nin, nout = 1, 1

    def step(self, u):
        return min(1 / u, 5.0)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("kind", [Divides, HidesADivision])
def test_a_division_by_zero_in_a_step_is_named(kind, way):
    with pytest.raises(bdfreq.BlockError, match=r"mine.*t = 3 s.*division by zero"):
        stepped(kind, way)


def test_a_whole_numbers_power_may_be_negative_or_huge():
    bits, n = 12, 21
    functions = [
        lambda x: x * 2**-bits * 1000,
        lambda x: x * 10**n,
        lambda x: x * 10**N,
        (lambda x, n: x * 10**n, 21),
        (lambda x, n: x * 10**n, 23),  # 10.0**23 is another float
    ]
    wanted = [FEW / 4096 * 1000, FEW * 1e21, FEW * 1e21, FEW * 1e21, FEW * 1e23]
    for accelerate in (False, True):
        assert_array_equal(called(functions, accelerate), wanted)


@pytest.mark.parametrize(("truth", "wanted"), [(np.True_, 1.5), (True, 3.0)])
def test_a_sum_of_truth_values_is_numpys_or_pythons(truth, wanted):
    for accelerate in (False, True):
        rig = Rig(1.0)
        pair = rig.bd.CONSTANT(truth), rig.bd.CONSTANT(truth)
        trace = rig.trace(rig.bd.GAIN(1.5, inputs=rig.bd.SUM("++", inputs=pair)))
        rig.run(2, accelerate=accelerate)
        assert_array_equal(trace.values, [wanted] * 2)


@pytest.mark.parametrize("generator", [np.random, random], ids=["numpy", "python"])
def test_a_seed_gives_the_same_draws_in_both_runs(generator):
    def draws(accelerate):
        generator.seed(7)
        return called([lambda x: x + generator.random()], accelerate)

    wanted = draws(accelerate=False)
    assert len(np.unique(wanted - FEW)) == len(FEW)
    assert_array_equal(draws(accelerate=True), wanted)


def hashed(x):
    h = 2166136261
    for n in range(20):
        h = (h ^ int(abs(x) * 100) + n) * 16777619
    h ^= h << 13
    return h & 0xFFFFFF


def counted(x):
    total = 0.0
    for n in range(2 ** int(abs(x))):
        total += n
    return total


def masked_division(x):
    values = np.array([x, 0.0])
    return float(np.where(values != 0, 1 / values, 0.0).sum())


@pytest.mark.filterwarnings("ignore:divide by zero", "ignore:overflow")
def test_common_idioms_are_not_refused():
    assert_both_runs_give_pythons(
        lambda x: (x > 0) - (x < 0),
        lambda x: (x > 0) + (x > 1),
        lambda x: float(~(x > 1) & (x > 0)),
        lambda x: float(np.uint64(abs(x)) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(40)),
        lambda x: 1 / x if x != 0 else 0.0,
        lambda x: min(1 / np.abs(x), 1 / np.float64(x), 5.0),
        lambda x: int(x * 1e6) * 0x9E3779B97F4A7C15 >> 40 & 0xFFFF,
        lambda x: (int(x * 1e15) * 1103515245 + 12345) // 65536 % 32768,
        lambda x: max(x, 0) * 1e30,
        hashed,
        counted,
        masked_division,
    )


def test_numbas_own_ways_give_way_to_pythons():
    assert_both_runs_give_pythons(
        lambda x: round(x * 0 + 0.285, 2) + round(x * 0 + 2.675, 2) + round(x * 1000, -1),
        lambda x: math.atan2(-max(x, 0), -1.0),  # a whole 0 has no sign
        lambda x: float(max(math.nan, x) == x),
        lambda x: round(2**60 + int(x)) % 8,
        lambda x: pow(x, 3),
        lambda x: math.hypot(x, 0.7),
        samples=U,
    )


class Generators(bdfreq.StepBlock):
    nin, nout = 1, 3

    def begin(self):
        self.a = self.b = self.c = self.raw = 12345
        self.modulus, self.mask = 2**48, 2**62 - 1

    def step(self, u):
        self.a = (self.a * 25214903917 + 11) % self.modulus
        self.b *= 6364136223846793005
        self.b += 1442695040888963407
        self.b &= self.mask
        self.raw = self.c * 6364136223846793005
        mixed = self.raw ^ self.raw << 7
        self.c = mixed & 0xFFFFFFFF
        return self.a / self.modulus, self.b / 2**62, self.c


@pytest.mark.parametrize("way", COMPILED)
def test_a_generator_may_mask_its_overflow_later(way):
    assert_array_equal(stepped(Generators, way), stepped(Generators, "ticks"))


class Grows(bdfreq.StepBlock):
    nin, nout = 1, 1

    def begin(self):
        self.product = 1

    def step(self, u):
        before = self.product
        self.product *= 1000
        return before


@pytest.mark.parametrize("way", COMPILED)
def test_an_attribute_that_overflows_is_refused(way):
    with pytest.raises(bdfreq.BlockError, match=r"mine.*64 bits"):
        stepped(Grows, way)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: float(int(x * 1e6) ** 4 & -2),
        lambda x: int(x * 1e6) ** 4 % 1000,
        lambda x: float((int(x * 1e6) * 0x9E3779B97F4A7C15 & 0xFFFFFFFFFFFFFFFF) >> 33),
        lambda x: float((3 if x else 0.5) ** 40 % 7),
    ],
    ids=["negative mask", "odd modulus", "64 bits unsigned", "whole or float"],
)
def test_a_whole_number_that_would_be_cut_is_refused(function):
    with pytest.raises(bdfreq.BlockError, match=r"mine0.*whole number"):
        called([function], accelerate=True)


def test_a_stock_block_does_not_round_a_whole_number():
    def wire(bd):
        large = bd.GAIN(3, inputs=bd.CONSTANT(2**52 + 1))
        bd.ZOH(1.0, inputs=bd.SUM("+-", inputs=(large, bd.CONSTANT(3 * 2**52)), name="mine"))

    with pytest.raises(bdfreq.BlockError, match="mine"):
        accelerator_rig.run(wire, 2, accelerate=True)
