"""One block within the step of another."""

import numpy as np
import pytest
from block_rig import Rig, play
from numpy.testing import assert_allclose

import bdfreq
from bdfreq.parts import as_part

DT = 1e-3
Y = np.sin(0.32 * np.arange(200))
Sogi = bdfreq.estimator_class("sogi-fll")


class InHertz(bdfreq.StepBlock):
    nin = nout = 1

    def begin(self):
        self.inner = as_part(Sogi, self.dt, nominal=50)

    def step(self, y):
        return self.inner.step(y) / (2 * np.pi)


class NeverBegun(InHertz):
    def begin(self):
        self.inner = Sogi(self.dt, nominal=50, bd=Rig(DT).bd)


def run(kind, accelerate=False):
    rig = Rig(DT)
    trace = rig.trace(kind(rig.clock, inputs=rig.source("RECORDING", samples=Y), bd=rig.bd))
    rig.run(len(Y) * DT, accelerate=accelerate)
    return trace.values


@pytest.mark.parametrize("accelerate", [False, True])
def test_it_gives_the_blocks_own_numbers(accelerate):
    alone = play("sogi-fll", Y, dt=DT, nominal=50)
    assert_allclose(run(InHertz, accelerate), alone / (2 * np.pi), rtol=1e-12)


def test_a_block_that_has_not_begun_names_the_cure():
    with pytest.raises(bdfreq.BlockError, match=r"has not begun.*as_part"):
        run(NeverBegun)
