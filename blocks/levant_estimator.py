"""The paper's chain behind Levant's filtering differentiator."""

from typing import Any

from bdfreq import hook
from bdfreq.blocks.chain import ChainBlock, scaled_law
from bdfreq.blocks.levant_differentiator import LevantDifferentiator
from bdfreq.parts import PaperScale, fill


class LevantEstimator(ChainBlock):
    """FIXEDTIMEESTIMATOR with a LEVANTDIFFERENTIATOR in it: y in, omega in rad/s out.

    It stands noise better than the paper's estimator, but its time to settle is only finite: it
    grows with the differentiator's first error. It needs about 10,000 samples a cycle, and loses
    the signal when amplitude omega^4 passes L, which the knobs set at 2.5 times its nominal value.

    :param clock: a sample time in s, or a clock
    :param nominal: a rough frequency, in Hz; that of the paper's signal if None
    :param cycles: about how many cycles it may take to settle
    :param amplitude: a rough amplitude, in y's unit; that of the paper's signal if None
    :param zeta0: the square of the first estimate, in (rad/s)^2
    :param blockargs: any parameter of the blocks inside (m, L, nf, z0, r, taper, alpha1, beta1,
        p, q, epsilon, hold), which wins over the knobs; and bdsim's own
    """

    nin = 1
    nout = 1
    samples_per_cycle = 10_000
    differentiator_class = LevantDifferentiator

    @hook
    def derive(self, given: dict[str, Any]) -> dict[str, Any]:
        values = fill(given, m=4, nf=2)
        return scaled_law(fill(values, L=PaperScale.of(given).derivative_bound(values["m"])))
