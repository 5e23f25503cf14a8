"""A stream runs whatever a user wires into an estimator: stock blocks, loops, delays and gates."""

import numpy as np
import pytest
from block_rig import Rig, times
from numpy.testing import assert_allclose

import bdfreq
from bdfreq.parts import WiredEstimatorBlock

DT = 1e-3
Y = np.sin(2 * np.pi * np.where(times(0.6, DT) < 0.3, 51, 49) * times(0.6, DT))


class Delayed(WiredEstimatorBlock):
    @bdfreq.hook
    def wire(self, inside, clock, y, omega, given):
        late = inside.DELAY(clock, seconds=2.5 * DT, inputs=y)
        inside.connect(inside.SOGIESTIMATOR(clock, inputs=late), omega)


class Looped(WiredEstimatorBlock):
    @bdfreq.hook
    def wire(self, inside, clock, y, omega, given):
        echo = inside.DELAY(clock, seconds=3 * DT)
        mixed = inside.SUM("++", inputs=(y, inside.GAIN(0.3, inputs=echo)))
        inside.connect(mixed, echo)
        inside.connect(inside.SOGIESTIMATOR(clock, inputs=mixed), omega)


class Gated(WiredEstimatorBlock):
    @bdfreq.hook
    def wire(self, inside, clock, y, omega, given):
        slow = inside.BIASEDSINE(clock, offset=0.9, omega=25)
        inside.connect(inside.SOGIESTIMATOR(clock, inputs=y, enable=slow, reset=slow), omega)


@pytest.mark.filterwarnings("ignore::bdfreq.LostSignalWarning")
@pytest.mark.parametrize("kind", [Delayed, Looped, Gated])
def test_it_gives_the_numbers_of_bdsims_run(kind):
    rig = Rig(DT)
    y = rig.source("RECORDING", samples=Y)
    trace = rig.trace(kind(rig.clock, nominal=50, cycles=6, inputs=y, bd=rig.bd))
    rig.run(len(Y) * DT)
    live = bdfreq.stream(1 / DT, estimator=kind)
    hertz = np.concatenate([live.push(chunk).frequency for chunk in np.split(Y, [1, 8, 400])])
    locked = np.isfinite(hertz)
    assert locked[350:].sum() > 50
    assert_allclose(2 * np.pi * hertz[locked], trace.values[locked], rtol=1e-9)
