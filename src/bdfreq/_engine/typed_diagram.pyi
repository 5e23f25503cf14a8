# Generated: python tests/engine/test_typed_diagram.py
# ruff: noqa: E501
# fmt: off
# mypy: disable-error-code="override"

from typing import Any

from bdsim.components import Clock

from bdfreq._engine.diagram import Diagram

class TypedDiagram(Diagram):
    """A block diagram, with a method for each block."""

    # For the blocks that a user registers.
    def __getattr__(self, name: str) -> Any: ...
    def __setattr__(self, name: str, value: Any) -> None: ...

    def ADAPTIVELAW(self, clock: Clock | float, zeta0: float = 1.0, alpha1: float = 1.0, beta1: float = 1.0, p: int = 3, q: int = 1, epsilon: float = 0.01, hold: float = 0.0, *, inputs: Any = None, name: str | None = None, enable: Any = None, reset: Any = None, channels: Any = None, **blockargs: Any) -> Any:
        """Drives zeta, the squared frequency in (rad/s)^2, to gamma2 / gamma1 in a fixed time.

        With e = zeta gamma1 - gamma2 while gamma1 > epsilon, and e = zeta otherwise::

            e' = -alpha1 |e|^(1 + q/p) sign(e) - beta1 |e|^(1 - q/p) sign(e)

        So without excitation zeta goes to 0. From any start, e is 0 within
        pi p / (2 q sqrt(alpha1 beta1)) seconds; raise both gains to shorten that. Each step is the
        equation's exact solution, so no step is too coarse.

        Once e is 0 the law follows the ratio without filtering it: noise must be removed upstream.
        Set `epsilon` between the gamma1 of noise alone and that of the smallest signal.

        :param clock: a sample time in s, or a clock
        :param zeta0: the first estimate, in (rad/s)^2
        :param alpha1: the gain on large errors, in 1/s over the unit of e to the power q/p
        :param beta1: the gain on small errors, in 1/s times the unit of e to the power q/p
        :param p: odd, no unit
        :param q: odd and below 2 p, no unit
        :param epsilon: the excitation threshold, in gamma1's unit
        :param hold: how long zeta0 is kept before the law starts, in s; the listing keeps it for r
        """

    def ADAPTIVESMOOTHER(self, clock: Clock | float, nominal: float = 0.3183098861837907, shortest: float = 1.0, longest: float = 48.0, omega0: float | None = None, *, inputs: Any = None, name: str | None = None, enable: Any = None, reset: Any = None, channels: Any = None, **blockargs: Any) -> Any:
        """Behind a DEMODULATOR: smooths its omega for as long as that fits, and removes the lag.

        Four times a nominal period it fits straight lines to the past of `rough`, over windows from
        `shortest` to `longest`, and extends each to the present. A slope within its own noise is
        dropped. The longest fit stands unless a shorter one differs from it by more than that one's
        noise, which the block measures itself. It expects more noise as `amplitude` falls. Both
        `rough` and `omega` are in rad/s.

        While `hold` is above 0, the output stays at the median of its last three periods. That
        value also stands in for `rough`, so the long fits reach across an event.

        :param clock: a sample time in s, or a clock
        :param nominal: the demodulator's, in Hz
        :param shortest: the shortest window, in nominal periods; half a period at least is used
        :param longest: the longest window, in nominal periods; `shortest` if that is more
        :param omega0: the output until the first hold ends, in rad/s; from nominal if None
        """

    def ANOISE_S(self, clock: Clock | float, sigma: Any = 1, seed: Any = None, x0: Any = None, **blockargs: Any) -> Any:
        """:param clock: clock source
        :param sigma: standard deviation of the noise, defaults to 1
        :param seed: seed for the random number generator, defaults to None
        :param x0: noise during the first sample period, defaults to zero with the
            length of ``sigma``
        :param blockargs: :meth:`common block options <bdsim.Block.__init__>`
        """

    def BANDPASS(self, clock: Clock | float, nominal: float, cycles: float = 2.0, *, inputs: Any = None, name: str | None = None, enable: Any = None, reset: Any = None, channels: Any = None, **blockargs: Any) -> Any:
        """Keeps what lies near `nominal`, at a gain of 1 there. It changes no frequency.

        Its impulse response is a cosine under a triangle that is `cycles` periods long, and its delay
        half of that. The gain falls to a half at 0.9 / cycles of the nominal frequency to either
        side, and to 0 at 2 / cycles. An even `cycles` thus nulls the offset and every harmonic.

        Put it before an estimator when noise or other tones are strong. A frequency that wanders
        out of the band is lost.

        :param clock: a sample time in s, or a clock
        :param nominal: the centre frequency, in Hz
        :param cycles: its memory, in nominal periods
        """

    def BIASEDSINE(self, clock: Clock | float, offset: float = 0.0, amplitude: float = 1.0, omega: float = 1.0, phase: float = 0.0, frame: int = 1, *, name: str | None = None, enable: Any = None, reset: Any = None, **blockargs: Any) -> Any:
        """Source of y = offset + amplitude sin(omega t + phase).

        A frequency of zero gives a constant. One above pi / dt aliases, as in any sampled signal.
        If `omega` is changed during a run, the phase stays continuous.

        :param clock: the time between ticks in s, or a clock
        :param offset: the bias, in the signal's unit
        :param amplitude: the peak above the bias, in the signal's unit
        :param omega: the frequency, in rad/s
        :param phase: the phase at t = 0, in rad
        :param frame: samples a tick; dt is the clock's period over this
        """

    def BOUNDEDNOISE(self, clock: Clock | float, bound: float = 0.25, kind: str = 'white', seed: int = 0, hold: float | None = None, omega: float = 0.05, phase: float = 0.0, frame: int = 1, *, name: str | None = None, enable: Any = None, reset: Any = None, **blockargs: Any) -> Any:
        """Source of noise n with abs(n) <= bound. Every run repeats it, at any frame size.

        - "white": each sample is uniform on [-bound, bound], with variance bound^2 / 3.
        - "held": such a sample is drawn once every `hold` seconds, and kept in between.
        - "sinusoidal": n = bound cos(omega t + phase).

        White noise has the same variance at any step, so a finer step puts less of it near the
        signal's frequency. To keep the noise while the step changes, hold it. Two blocks with the
        same seed give the same noise.

        :param clock: the time between ticks in s, or a clock
        :param bound: the largest magnitude, in the signal's unit
        :param kind: "white", "held" or "sinusoidal"
        :param seed: picks the random sequence; a whole number
        :param hold: how long "held" noise keeps a value, in s
        :param omega: the frequency of "sinusoidal" noise, in rad/s
        :param phase: the phase of "sinusoidal" noise at t = 0, in rad
        :param frame: samples a tick; dt is the clock's period over this
        """

    def CROSSINGESTIMATOR(self, clock: Clock | float, nominal: float | None = None, cycles: float | None = None, amplitude: float | None = None, zeta0: float | None = None, *, inputs: Any = None, name: str | None = None, enable: Any = None, reset: Any = None, channels: Any = None, **blockargs: Any) -> Any:
        """The mean period between zero crossings: y in, omega in rad/s out.

        With T the nominal period, y(t) - y(t - T / 2) removes the offset and the even harmonics.
        Moving averages over T / 3 and T / 5 remove the third and the fifth. Each crossing, up or
        down, then ends a period, and the estimate is 2 pi over the mean of the latest periods.
        A crossing within T / 5 of the last is taken for noise. A wait longer than the memory is
        taken for a lost signal, and counts as no period.

        Crossings are placed on a sinusoid through the two samples, so a coarse step adds no bias.
        It keeps its first estimate until its memory is full, and its last while nothing crosses.
        It is scale-free, and works from 6 samples a cycle, below twice the nominal frequency.

        :param clock: a sample time in s, or a clock
        :param nominal: a rough frequency, in Hz; that of the paper's signal if None
        :param cycles: its memory, in periods, which is never under 2.53; 5 if None
        :param amplitude: unused, since the estimator is scale-free
        :param zeta0: the square of the first estimate, in (rad/s)^2; from nominal if None
        """

    def DELAY(self, clock: Clock | float, seconds: float, initial: Any = 0.0, *, inputs: Any = None, name: str | None = None, enable: Any = None, reset: Any = None, channels: Any = None, **blockargs: Any) -> Any:
        """y(t) = u(t - seconds), for a scalar, a frame or a vector of channels.

        Between two samples it follows the straight line through them. A sample costs the same at any
        length, and the line takes 8 bytes for each sample that it holds.

        From one tick up it has no feedthrough, and so may close a loop. If nothing else in the loop
        sets the size of a vector, give `initial` as one, or give `channels`.

        :param clock: a sample time in s, or a clock
        :param seconds: the delay, in s
        :param initial: the input before the first sample, in its unit; a number, or one a channel
        """

    def DEMODULATOR(self, clock: Clock | float, nominal: float = 0.3183098861837907, *, inputs: Any = None, name: str | None = None, enable: Any = None, reset: Any = None, channels: Any = None, **blockargs: Any) -> Any:
        """Turns y back at the nominal frequency, and measures how fast what is left still turns.

        With T the nominal period, w0 = 2 pi / T and h = T / 2::

            z = (y(t) - y(t - h)) exp(-j w0 t), averaged over T / 2 and then over T
            omega = w0 + angle(z(t) / z(t - h)) / h        amplitude = |z|

        omega is in rad/s, and amplitude in y's unit. The offset and the harmonics of w0 are nulled.
        The memory is 2.5 T, and both outputs are 0 until it is full, and for a constant y. At 10 %
        off nominal the amplitude reads 3 % low. A small correction, from the amplitude of the last
        T, keeps a changing amplitude out of omega. Frequencies above 2 w0 alias.

        :param clock: a sample time in s, or a clock
        :param nominal: a rough frequency, in Hz
        """

    def DERIV_S(self, clock: Clock | float, x0: Any = 0, gain: float = 1.0, **blockargs: Any) -> Any:
        """:param clock: clock source
        :param x0: initial states, defaults to 0
        :param gain: gain or scaling factor, defaults to 1
        :param kwargs: :meth:`common block options <bdsim.Block.__init__>`
        """

    def DOWNSAMPLER(self, clock: Clock | float, factor: int, *, inputs: Any = None, name: str | None = None, enable: Any = None, reset: Any = None, channels: Any = None, **blockargs: Any) -> Any:
        """Puts out one sample for each `factor`, behind four moving averages, on the same clock.

        The averages are `factor` samples long, so they null all that would alias to 0. They lag by
        2 (factor - 1) input samples. At n output samples a cycle they scale a sinusoid by about
        sinc(1 / n)^4, and what aliases onto it by less than (2 / (n - 1))^4, so keep n above 10.

        The frame must be a multiple of `factor`. The blocks behind it cost 1 / factor as much.

        :param clock: a sample time in s, or a clock
        :param factor: input samples for each output sample
        """

    def EVENTDETECTOR(self, clock: Clock | float, nominal: float = 0.3183098861837907, threshold: float = 5.0, *, inputs: Any = None, name: str | None = None, enable: Any = None, reset: Any = None, channels: Any = None, **blockargs: Any) -> Any:
        """Behind a DEMODULATOR: `hold` is 1 while an event spoils its omega, and else 0.

        Four times a nominal period T it takes the surprise: the third difference of the phase and
        of the amplitude's logarithm. That is 0 on a ramp, and small in a slow swing. A hold starts
        when the surprise passes `threshold` times its mean over the last 8 T outside holds. It
        lasts for the demodulator's memory of 2.5 T, and on until the surprise has died down.

        A hold ends after 14 T at most. Only a lost tone holds for longer: noise at under a tenth of
        the earlier amplitude for up to 100 T, and an amplitude of 0 for as long as that lasts.
        A step in frequency is a surprise too, so it is held for about 3 T.

        :param clock: a sample time in s, or a clock
        :param nominal: the demodulator's, in Hz
        :param threshold: no unit; a lower one catches smaller events, and holds more often in vain
        """

    def FIXEDTIMEESTIMATOR(self, clock: Clock | float, nominal: float | None = None, cycles: float | None = None, amplitude: float | None = None, zeta0: float | None = None, m: Any = None, L: Any = None, kappa: Any = None, k: Any = None, Tu: Any = None, alpha: Any = None, z0: Any = None, origin: Any = None, r: Any = None, taper: Any = None, alpha1: Any = None, beta1: Any = None, p: Any = None, q: Any = None, epsilon: Any = None, hold: Any = None, *, differentiator: Any = None, inputs: Any = None, name: str | None = None, enable: Any = None, reset: Any = None, channels: Any = None, **blockargs: Any) -> Any:
        """The paper's estimator: y in, omega in rad/s out, in a time that no first estimate lengthens.

        A subsystem: UNIFORMDIFFERENTIATOR, a WINDOWINTEGRATOR on each of z2 and z4, ADAPTIVELAW and
        SQRTOUTPUT. It rests on y''' = -omega^2 y'. Given nothing, it has the listing's values. The
        knobs rescale those, and `cycles` sets the window; it cannot settle in much under one cycle.
        With any of them, the differentiator starts on the first sample, so that no offset delays it.

        It needs about 10,000 samples a cycle and a clean signal: white noise within 0.25 % of the
        amplitude puts it 15 % off. It loses the signal when amplitude omega^4 passes L, which the
        knobs set at 2.5 times its nominal value.

        :param clock: a sample time in s, or a clock
        :param nominal: a rough frequency, in Hz
        :param cycles: about how many cycles it may take to settle
        :param amplitude: a rough amplitude, in y's unit
        :param zeta0: the square of the first estimate, in (rad/s)^2
        :param differentiator: "uniform", "levant", "spline", or a StepBlock class from y to y and its
            first three derivatives; the chain then has that block's parameters. "spline" also brings
            SPLINEESTIMATOR's zeta0, window and law, and a warning says how to keep the paper's
        :param blockargs: any parameter of the blocks inside (m, L, kappa, k, Tu, alpha, z0, origin, r,
            taper, alpha1, beta1, p, q, epsilon, hold), which wins over the knobs; and bdsim's own
        """

    def GRADIENTESTIMATOR(self, clock: Clock | float, nominal: float | None = None, cycles: float | None = None, amplitude: float | None = None, zeta0: float | None = None, pole: float | None = None, gamma: float | None = None, *, inputs: Any = None, name: str | None = None, enable: Any = None, reset: Any = None, channels: Any = None, **blockargs: Any) -> Any:
        """Gradient descent on y''' = -zeta y', through filters: y in, omega in rad/s out.

        With phi_i = s^i / (s + pole)^3 applied to y, and P the recent mean of phi_1^2::

            zeta' = -gamma phi_1 (phi_3 + zeta phi_1) / P        omega = sqrt(abs(zeta))

        The filters are bilinear, and their warp is undone on omega, so a coarse step adds no bias.
        It is scale-free and converges from any start, but only exponentially: each factor of ten in
        the first error adds the same time. phi_3 passes all fast noise, so the estimate is noisy,
        and harmonics bias it.

        :param clock: a sample time in s, or a clock
        :param nominal: a rough frequency, in Hz; that of the paper's signal if None
        :param cycles: about how many cycles it may take to settle; 5 if None
        :param amplitude: unused, since the estimator is scale-free
        :param zeta0: the square of the first estimate, in (rad/s)^2; from nominal if None
        :param pole: the filters' corner, in rad/s; the nominal omega if None
        :param gamma: the rate of descent, in 1/s; 4.6 over the settling time if None
        """

    def HYSTERESIS_S(self, clock: Clock | float, switch_on: Any = 0.5, switch_off: Any = -0.5, output_on: Any = 1.0, output_off: Any = 0.0, x0: Any = None, **blockargs: Any) -> Any:
        """:param clock: clock source
        :param switch_on: input at or above which the output switches on, defaults to 0.5
        :param switch_off: input at or below which the output switches off, defaults to -0.5
        :param output_on: output level when on, defaults to 1
        :param output_off: output level when off, defaults to 0
        :param x0: initial output, which must be ``output_on`` or ``output_off``,
            defaults to ``output_off``
        :param blockargs: :meth:`common block options <bdsim.Block.__init__>`
        """

    def INTEGRATOR_S(self, clock: Clock | float, x0: Any = 0, gain: float = 1.0, min: Any = None, max: Any = None, enable: Any = None, **blockargs: Any) -> Any:
        """:param clock: clock source
        :param x0: Initial state, defaults to 0
        :param gain: gain or scaling factor, defaults to 1
        :param min: Minimum value of state, defaults to None
        :param max: Maximum value of state, defaults to None
        :param enable: function to enable or disable integration
        :param blockargs: :meth:`common block options <bdsim.Block.__init__>`
        """

    def IPDFTESTIMATOR(self, clock: Clock | float, nominal: float | None = None, cycles: float | None = None, amplitude: float | None = None, zeta0: float | None = None, *, inputs: Any = None, name: str | None = None, enable: Any = None, reset: Any = None, channels: Any = None, **blockargs: Any) -> Any:
        """Interpolated DFT with a Hann window: y in, omega in rad/s out.

        A sliding DFT gives the bins up to twice the nominal frequency. If the strongest two
        neighbours, k and k + 1, have the sizes A and B, the tone is at the bin::

            k + (2 B - A) / (A + B)

        A real tone has an image at minus its frequency, which leaks into both. That leak is worked
        out and removed, as in the enhanced method of Romano and Paolone.

        It keeps its first estimate until the window is full, and forgets all that is two windows old.
        It is scale-free, and works from 6 samples a cycle. Its cost grows with `cycles`.

        :param clock: a sample time in s, or a clock
        :param nominal: a rough frequency, in Hz; that of the paper's signal if None
        :param cycles: the window, in nominal periods, which is never under 2; 5 if None
        :param amplitude: unused, since the estimator is scale-free
        :param zeta0: the square of the first estimate, in (rad/s)^2; from nominal if None
        """

    def KALMANESTIMATOR(self, clock: Clock | float, nominal: float | None = None, cycles: float | None = None, amplitude: float | None = None, zeta0: float | None = None, q_phasor: float | None = None, q_offset: float | None = None, q_omega: float | None = None, *, inputs: Any = None, name: str | None = None, enable: Any = None, reset: Any = None, channels: Any = None, **blockargs: Any) -> Any:
        """Extended Kalman filter on in-phase part, quadrature part, offset and frequency.

        y in, w in rad/s out. The model, turned exactly at each step, is::

            v' = -w q    q' = w v    d' = 0    w' = 0    y = v + d

        with white noise on every state and on y. Only the ratios of those noises matter, so y's has
        density 1, and those of v, q, d and y are taken relative to the present amplitude. That
        makes it scale-free. More process noise follows a change sooner and lets more noise through.

        It works from 6 samples a cycle, between half the nominal frequency and twice
        that. It linearises about its estimate, so from far off it pulls in slowly.

        :param clock: a sample time in s, or a clock
        :param nominal: a rough frequency, in Hz; that of the paper's signal if None
        :param cycles: about how many cycles it may take to settle; 5 if None
        :param amplitude: unused, since the estimator is scale-free
        :param zeta0: the square of the first estimate, in (rad/s)^2; from nominal if None
        :param q_phasor: the process noise of v and q over that of y, in 1/s^2
        :param q_offset: the process noise of d over that of y, in 1/s^2
        :param q_omega: the process noise of w over that of y, in 1/s^4
        """

    def LEVANTDIFFERENTIATOR(self, clock: Clock | float, m: int = 4, L: float = 160.0, nf: int = 2, z0: Any = None, *, inputs: Any = None, name: str | None = None, enable: Any = None, reset: Any = None, channels: Any = None, **blockargs: Any) -> Any:
        """Sliding-mode differentiator that integrates its error before it acts on it.

        With nf filter stages, N + 1 = nf + m and sp(x, a) = |x|^a sign(x), the states
        (w1 ... w_nf, z1 ... zm), numbered j = 1 ... N+1, obey::

            state_j' = state_(j+1) - lam_(N+1-j) L^(j/(N+1)) sp(w1, 1 - j/(N+1))

        except that the last w is driven by z1 - y, and zm by nothing. The steps are Euler's, with
        the whole Taylor tail on each z. zi is in y's unit over s^(i-1).

        It converges in a finite time that grows with the first error, so z1 starts on the signal.
        Take L at about twice amplitude omega^m. Each filter stage rejects more noise of zero mean,
        and slows the convergence. It needs thousands of samples a cycle.

        :param clock: a sample time in s, or a clock
        :param m: the order, 4 or more; the number of outputs
        :param L: a bound on the m-th derivative, in y's unit over s^m
        :param nf: the number of filter stages; m + nf is at most 8
        :param z0: the m initial states, in the outputs' units; the first sample and zeros if None
        """

    def LEVANTESTIMATOR(self, clock: Clock | float, nominal: float | None = None, cycles: float | None = None, amplitude: float | None = None, zeta0: float | None = None, m: Any = None, L: Any = None, nf: Any = None, z0: Any = None, r: Any = None, taper: Any = None, alpha1: Any = None, beta1: Any = None, p: Any = None, q: Any = None, epsilon: Any = None, hold: Any = None, *, inputs: Any = None, name: str | None = None, enable: Any = None, reset: Any = None, channels: Any = None, **blockargs: Any) -> Any:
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

    def LTI(self, system: Any = None, x0: Any = None, *, clock: Clock | float | None = None, inputs: Any = None, name: str | None = None, **blockargs: Any) -> Any:
        """A python-control or scipy system: a transfer function, zeros and poles, or a state space.

        It has a scalar port for each input and output. Without a direct term it may close a loop.

        A discrete system ticks at its own sample time, and holds its output in between. Its state is
        x0 at the first tick. A continuous one becomes bdsim's LTI_SS. With a `clock` it is sampled
        instead, as behind a zero-order hold, and so works in frames, in streams and in C.

        Each entry of a matrix of transfer functions gets states of its own. No feedback can steady
        an unstable pole that several entries share, so give such a plant as a state space.

        :param system: the system, in s or in z
        :param x0: its first state, zeros if None; a transfer function has the states of scipy's tf2ss
        :param clock: the time between ticks in s, or a clock; for frames, that of the sources
        """

    def LTI_SISO_S(self, clock: Clock | float, num: Any = 1, den: Any = ..., x0: Any = None, form: str = 'ccf', order: str = 'backward', verbose: bool = False, **blockargs: Any) -> Any:
        """:param clock: clock source
        :param num: Numerator coefficients in descending powers of :math:`z`.
        :param den: Denominator coefficients in descending powers of :math:`z`.
            Does not have to be normalized.
        :param form: The canonical form of the realization, defaults to 'ccf'.
        :param order: The state ordering convention
        :param verbose: If True, print the state-space matrices, defaults to False
        """

    def LTI_SS_S(self, clock: Clock | float, A: Any, B: Any, C: Any, D: Any = None, x0: Any = None, **blockargs: Any) -> Any:
        r""":param clock: clock source
        :param A: system matrix :math:`\Phi`, also available as the attribute ``Phi``
        :param B: input matrix :math:`\Gamma`, also available as the attribute ``Gamma``;
            a 1D array is a column vector
        :param C: output matrix; a 1D array is a row vector
        :param D: feedthrough matrix, defaults to zero
        :param x0: initial states, defaults to None
        :param blockargs: :meth:`common block options <bdsim.Block.__init__>`
        """

    def MNOISE_S(self, clock: Clock | float, sigma: Any = 1, seed: Any = None, x0: Any = None, **blockargs: Any) -> Any:
        """:param clock: clock source
        :param sigma: standard deviation of the noise, defaults to 1
        :param seed: seed for the random number generator, defaults to None
        :param x0: noise during the first sample period, defaults to one with the
            length of ``sigma``
        :param blockargs: :meth:`common block options <bdsim.Block.__init__>`
        """

    def MODEESTIMATOR(self, clock: Clock | float, modes: int = 2, nominal: float = 0.3183098861837907, cycles: float = 5.0, least: int = 0, *, inputs: Any = None, name: str | None = None, enable: Any = None, reset: Any = None, channels: Any = None, **blockargs: Any) -> Any:
        """Frequency, damping and amplitude of several sinusoids, over a sliding window.

        It fits y = offset + the sum of A exp(-sigma t) sin(omega t + phi) by least squares, eight
        times a window. It needs no first guess, and is right at most 9/8 of a window after a change.

        Mode i has the outputs omega<i> in rad/s, damping<i>, which is the damping ratio
        sigma / sqrt(sigma^2 + omega^2), and amplitude<i> at the latest fit. The lowest frequency comes
        first. A mode that does not stand out of the noise gives 0 on all three, as all do until the
        window is full. The last output is the offset, with any trend.

        A mode needs about one cycle in the window, and a damping ratio within +-0.3. While a change
        is inside the window the outputs may jump. Lengthen the window against noise.

        :param clock: a sample time in s, or a clock
        :param modes: the most modes that it reports; the strongest are taken
        :param nominal: a rough frequency of the slowest mode, in Hz; it only sizes the window
        :param cycles: the window's length, in periods of `nominal`
        :param least: the fewest modes that it reports, even if they are lost in the noise
        """

    def NOTCHESTIMATOR(self, clock: Clock | float, nominal: float | None = None, cycles: float | None = None, amplitude: float | None = None, zeta0: float | None = None, z: float | None = None, k0: float | None = None, g: float | None = None, *, inputs: Any = None, name: str | None = None, enable: Any = None, reset: Any = None, channels: Any = None, **blockargs: Any) -> Any:
        """Adaptive notch filter with DC rejection: y in, w in rad/s out.

        The notch puts out e = y - d - 2 z x' / w, and w moves until that is 0::

            x'' = w^2 (e - x)    d' = k0 w e    w' = -g w x e / (x^2 + (x' / w)^2 + e^2)

        It is a close relative of SOGIESTIMATOR, but its notch narrows as `cycles` grows, which
        keeps the loop critically damped and shuts out more noise and harmonics. It is scale-free,
        and works from 6 samples a cycle, between half the nominal frequency and twice that.

        :param clock: a sample time in s, or a clock
        :param nominal: a rough frequency, in Hz; that of the paper's signal if None
        :param cycles: about how many cycles it may take to settle; 5 if None
        :param amplitude: unused, since the estimator is scale-free
        :param zeta0: the square of the first estimate, in (rad/s)^2; from nominal if None
        :param z: the notch's damping, no unit; 4 g over the nominal omega, within 0.1 to 0.7, if None
        :param k0: the gain of the offset's loop, no unit; z / 3 if None
        :param g: the frequency loop's rate, in 1/s; 4 over the settling time if None
        """

    def OBSERVERESTIMATOR(self, clock: Clock | float, nominal: float | None = None, cycles: float | None = None, amplitude: float | None = None, zeta0: float | None = None, pole: float | None = None, k: float | None = None, g: float | None = None, *, inputs: Any = None, name: str | None = None, enable: Any = None, reset: Any = None, channels: Any = None, **blockargs: Any) -> Any:
        """Adaptive observer of y''' = -theta y', in filtered coordinates: y in, omega in rad/s out.

        With a = `pole`, the filters m = a s / (s + a)^2 y and n = s^2 / (s + a)^2 y remove the
        offset, and leave n' = -theta m / a. The observer's state p follows n. With e = n - p, w the
        nominal omega, and P the recent mean of m^2::

            p' = -theta m / a + k e    theta' = -g a (k + w^2 / k) m e / P    omega = sqrt(theta)

        The filters and p move by the trapezoidal rule, whose warp is undone on omega, so a coarse
        step adds no bias. It is scale-free and converges from any start, but only exponentially.
        A larger k lets through more noise and harmonics, and a smaller one takes a change of
        amplitude for one of frequency.

        :param clock: a sample time in s, or a clock
        :param nominal: a rough frequency, in Hz; that of the paper's signal if None
        :param cycles: about how many cycles it may take to settle; 5 if None
        :param amplitude: unused, since the estimator is scale-free
        :param zeta0: the square of the first estimate, in (rad/s)^2; from nominal if None
        :param pole: the filters' corner, in rad/s; the nominal omega if None
        :param k: the observer's gain, in 1/s; twice the nominal omega if None
        :param g: the rate of adaptation, in 1/s; 4.6 over the settling time if None
        """

    def PID_S(self, clock: Clock | float, P: float = 0.0, I: float = 0.0, D: float = 0.0, I_limit: Any = None, I_band: Any = None, structure: str = 'parallel', terms: Any = None, **blockargs: Any) -> Any:
        """:param clock: clock source
        :param P: proportional gain, defaults to 0
        :param D: derivative gain, defaults to 0
        :param I: integral gain, defaults to 0
        :param D_pole: filter pole for derivative estimate, defaults to 1 rad/s
        :param I_limit: integral limit
        :param I_band: band within which integral action is active
        :param structure: the structure of the PID implementation, "parallel" (default), "series", "standard|ideal"
        :param terms: the terms to build, one of "P", "PI", "PD" or "PID", even if a gain is zero; the default is P, plus I and D if their gain is not zero
        :param blockargs: :meth:`common block options <bdsim.Block.__init__>`
        """

    def PLLESTIMATOR(self, clock: Clock | float, nominal: float | None = None, cycles: float | None = None, amplitude: float | None = None, zeta0: float | None = None, mu0: float | None = None, mu1: float | None = None, mu2: float | None = None, *, inputs: Any = None, name: str | None = None, enable: Any = None, reset: Any = None, channels: Any = None, **blockargs: Any) -> Any:
        """Enhanced phase-locked loop with DC estimation: y in, w in rad/s out.

        With e = y - a sin(phi) - d and n = e cos(phi) / sqrt(a^2 + e^2)::

            a' = mu1 e sin(phi)    d' = mu0 e    w' = mu2 n    phi' = w + mu1 n

        The loop is critically damped, mu2 = mu1^2 / 8, with mu1 between 0.3 and 1.5 times the
        nominal omega. Beyond that range `cycles` moves only mu2, so that the loop still pulls in.

        It is scale-free, and works from 6 samples a cycle, between half the nominal
        frequency and twice that. It rings if asked for fewer than 3 cycles. From further off
        than about mu1 / 2 it slips cycles, and takes longer.

        :param clock: a sample time in s, or a clock
        :param nominal: a rough frequency, in Hz; that of the paper's signal if None
        :param cycles: about how many cycles it may take to settle; 5 if None
        :param amplitude: unused, since the estimator is scale-free
        :param zeta0: the square of the first estimate, in (rad/s)^2; from nominal if None
        :param mu0: the offset's gain, in 1/s; mu1 / 4 if None
        :param mu1: the amplitude's and the phase's gain, in 1/s
        :param mu2: the frequency's gain, in 1/s^2
        """

    def PMU(self, clock: Clock | float, nominal: float = 50.0, kind: str = 'M', phases: int = 1, *, inputs: Any = None, name: str | None = None, enable: Any = None, reset: Any = None, channels: Any = None, **blockargs: Any) -> Any:
        """A phasor measurement unit, after IEC/IEEE 60255-118-1, for y = offset + A sin(phase).

        It gives omega in rad/s, its rate of change `rocof` in Hz/s, the peak `amplitude` in y's unit,
        and the whole angle `phase` in rad within +-pi. All four are as of `delay` seconds ago: 2
        nominal periods for class P, and 5 for class M. Its memory is twice that. Until the memory
        has filled, omega is nominal and the rest are 0.

        A subsystem: the input as a vector, a filter that leaves its phasor, and the angle's two
        derivatives. With three phases, in the order a, b, c with b lagging a, it measures the
        positive sequence at phase a. It needs 6 samples a cycle. It is made for signals within 4 %
        (P) or 10 % (M) of nominal, and beyond 20 % its amplitude is too low.

        :param clock: a sample time in s, or a clock
        :param nominal: the grid's frequency, in Hz
        :param kind: "P" is quick, for protection; "M" rejects other tones, for measurement
        :param phases: 1 for the input y, or 3 for the inputs a, b and c
        """

    def POSEINTEGRATOR_S(self, clock: Clock | float, x0: Any = None, **blockargs: Any) -> Any:
        """:param clock: clock source
        :param x0: Initial pose, defaults to null
        :param blockargs: :meth:`common block options <bdsim.Block.__init__>`
        """

    def RECORDING(self, clock: Clock | float, samples: Any, frame: int = 1, *, name: str | None = None, enable: Any = None, reset: Any = None, **blockargs: Any) -> Any:
        """Source that plays an array: sample i, counted from 1, comes out at t = i dt.

        Give the clock a period of frame / rate, and run for `duration` seconds. The last frame is
        filled up with the last sample. A tick after that is an error, and so is a NaN.

        :param clock: the time between ticks in s, or a clock
        :param samples: a 1-D array in the signal's unit, or what ``bdfreq.read`` returned
        :param frame: samples a tick; dt is the clock's period over this
        """

    def RIDETHROUGHESTIMATOR(self, clock: Clock | float, nominal: float | None = None, cycles: float | None = None, amplitude: float | None = None, zeta0: float | None = None, *, inputs: Any = None, name: str | None = None, enable: Any = None, reset: Any = None, channels: Any = None, **blockargs: Any) -> Any:
        """Holds through phase jumps, sags, faults and drop-outs: y in, omega in rad/s out.

        A subsystem: a DEMODULATOR measures the frequency, an EVENTDETECTOR says when not to believe
        it, and an ADAPTIVESMOOTHER averages the rest over 1 to 48 periods, as the signal allows.
        It needs only `nominal`, is scale-free, and has no lag on a ramp.

        It works from 6 samples a cycle, and is made for a signal within about 10 % of nominal. It
        takes a step in frequency for an event, and follows it about 3 cycles late. In strong noise
        it smooths fast modulation away.

        :param clock: a sample time in s, or a clock
        :param nominal: a rough frequency, in Hz; that of the paper's signal if None
        :param cycles: about how many cycles it may take to settle; 5 if None, and fewer act as 5
        :param amplitude: unused, since the estimator is scale-free
        :param zeta0: the square of the first estimate, in (rad/s)^2; from nominal if None
        """

    def SAMPLETIME(self, clock: Clock | float, frame: int = 1, *, name: str | None = None, enable: Any = None, reset: Any = None, **blockargs: Any) -> Any:
        """Source of each sample's time, t = i dt, in s: the stock TIME block for frames.

        Behind it, a stock FUNCTION makes any signal that has a formula.

        :param clock: the time between ticks in s, or a clock
        :param frame: samples a tick; dt is the clock's period over this
        """

    def SINEPARAMETERS(self, clock: Clock | float, cycles: float = 1.0, *, inputs: Any = None, name: str | None = None, enable: Any = None, reset: Any = None, channels: Any = None, **blockargs: Any) -> Any:
        """Fits y = offset + amplitude sin(phase), given y and its frequency omega in rad/s.

        With theta' = omega, it fits offset + a sin(theta) + b cos(theta) by least squares, and lets
        old samples fade to 1 % over `cycles` cycles. `phase` is the whole angle at that sample, in
        rad within +-pi. `residual` is the sample less what the fit before it predicted. It, the
        amplitude and the offset are in y's unit.

        An error in omega shows as a phase lag and a residual, both in proportion to `cycles`; fewer
        cycles let more noise through. At omega = 0 the amplitude is 0 and the offset is y.

        :param clock: a sample time in s, or a clock
        :param cycles: about how many cycles it takes to settle
        """

    def SOGIESTIMATOR(self, clock: Clock | float, nominal: float | None = None, cycles: float | None = None, amplitude: float | None = None, zeta0: float | None = None, k: float | None = None, k0: float | None = None, Gamma: float | None = None, *, inputs: Any = None, name: str | None = None, enable: Any = None, reset: Any = None, channels: Any = None, **blockargs: Any) -> Any:
        """Second-order generalised integrator with a frequency-locked loop and DC rejection.

        y in, w in rad/s out. With e = y - v - d::

            v' = w (k e - q)    q' = w v    d' = k0 w e    w' = -Gamma k w e q / (v^2 + q^2 + e^2)

        w waits 1.5 cycles for the resonator to start, and the e^2 bounds its rate in a drop-out.
        It is scale-free, and works from 6 samples a cycle, between half the nominal
        frequency and twice that. It rings if asked for fewer than 3 cycles. Harmonics bias it
        and make it ripple.

        :param clock: a sample time in s, or a clock
        :param nominal: a rough frequency, in Hz; that of the paper's signal if None
        :param cycles: about how many cycles it may take to settle; 5 if None
        :param amplitude: unused, since the estimator is scale-free
        :param zeta0: the square of the first estimate, in (rad/s)^2; from nominal if None
        :param k: the resonator's damping, no unit; 1.414 if None
        :param k0: the gain of the offset's loop, no unit; 0.221 if None
        :param Gamma: the frequency loop's rate, in 1/s; 4.6 over the settling time if None
        """

    def SPLINEDIFFERENTIATOR(self, clock: Clock | float, nominal: float = 0.3183098861837907, spacing: float | None = None, smoothing: Any = None, *, inputs: Any = None, name: str | None = None, enable: Any = None, reset: Any = None, channels: Any = None, **blockargs: Any) -> Any:
        """Moving averages, then central differences at a spacing h. z1 to z4 share one delay.

        With s the smoothed y, and s0 ... s3 its values at t, t - h, t - 2h and t - 3h::

            z1 = (s1 + s2) / 2                  z2 = (s1 - s2) / h
            z3 = (s0 - s1 - s2 + s3) / (2 h^2)  z4 = (s0 - 3 s1 + 3 s2 - s3) / h^3

        zi is in y's unit over s^(i-1). These are derivatives of the smoothed signal, which at the
        nominal frequency has about half of y's amplitude. For a biased sinusoid
        z4 = -(2 sin(omega h / 2) / h)^2 z2 exactly, and SQRTOUTPUT inverts that given the same h.

        Its memory is 3 h plus the averages' lengths, and its delay half of that. The outputs are 0
        until the memory is full. It needs no bound on the signal, and a constant gives exactly 0.

        Frequencies above pi / h, twice the nominal one, alias. A RangeWarning says when the input
        has next to nothing below that. Longer averages reject more noise and lag more.

        :param clock: a sample time in s, or a clock
        :param nominal: a rough frequency, in Hz, with period T
        :param spacing: h, in s, rounded to whole samples; T/4 if None
        :param smoothing: the moving averages' lengths, in s; T/2, T/3 and T/5 if None
        """

    def SPLINEESTIMATOR(self, clock: Clock | float, nominal: float | None = None, cycles: float | None = None, amplitude: float | None = None, zeta0: float | None = None, spacing: Any = None, smoothing: Any = None, r: Any = None, taper: Any = None, alpha1: Any = None, beta1: Any = None, p: Any = None, q: Any = None, epsilon: Any = None, hold: Any = None, *, inputs: Any = None, name: str | None = None, enable: Any = None, reset: Any = None, channels: Any = None, **blockargs: Any) -> Any:
        """The paper's chain for real signals: y in, omega in rad/s out. The default estimator.

        A subsystem: SPLINEDIFFERENTIATOR, a WINDOWINTEGRATOR on each of z2 and z4, ADAPTIVELAW and
        SQRTOUTPUT. Its memory is `cycles` nominal periods. It keeps its first estimate for that long,
        and from then on depends on nothing older, so the settling time is fixed. The law's gains
        make it settle in one step, since the filters alone remove the noise. With slower gains the
        estimate jumps as the law starts, since SQRTOUTPUT then corrects zeta and ends at pi / spacing.

        It is exact on a clean biased sinusoid of any size, from 3 samples a cycle. Noise falls as
        cycles^-1.5. Below 2.3 cycles the filters shrink, and no longer null harmonics. It is biased
        by a second tone, and by noise that is strong within an octave: put a BANDPASS before it.
        Above twice the nominal frequency it aliases, and warns.

        :param clock: a sample time in s, or a clock
        :param nominal: a rough frequency, in Hz; that of the paper's signal if None
        :param cycles: its memory and settling time, in nominal periods; 4 if None
        :param amplitude: unused, since the estimator is scale-free
        :param zeta0: the square of the first estimate, in (rad/s)^2; from nominal if None
        :param blockargs: any parameter of the blocks inside (spacing, smoothing, r, taper, alpha1,
            beta1, p, q, epsilon, hold), which wins over the knobs; and bdsim's own
        """

    def SQRTOUTPUT(self, clock: Clock | float, spacing: float = 0.0, *, inputs: Any = None, name: str | None = None, enable: Any = None, reset: Any = None, channels: Any = None, **blockargs: Any) -> Any:
        """omega = sqrt(abs(zeta)), in rad/s.

        Behind a SPLINEDIFFERENTIATOR, zeta is (2 sin(omega h / 2) / h)^2 instead, which at the usual
        spacing reads 10 % low. Give both blocks the same `spacing` h, and this one inverts that
        exactly. Its output then ends at pi / h. A first estimate, such as the one that an
        ADAPTIVELAW holds, has not been through the differentiator. So the input gets the plain root,
        however large it is, for as long as it keeps the value that it had before the first tick.

        :param clock: a sample time in s, or a clock
        :param spacing: h, in s, rounded to whole samples; 0 for true derivatives
        """

    def STATE_S(self, clock: Clock | float, blocks: Any = None, **blockargs: Any) -> Any:
        """:param clock: the clock whose blocks' state is output
        :param blocks: blocks on the clock, or their names, whose state to output,
            in this order, defaults to every block on the clock
        :param blockargs: :meth:`common block options <bdsim.Block.__init__>`
        """

    def TRACE(self, clock: Clock | float, every: int = 1, *, inputs: Any = None, name: str | None = None, **blockargs: Any) -> Any:
        """Keeps samples number `every`, 2 `every`, ... of the latest run, as `time` and `values`.

        It takes a scalar, a frame, or a vector of channels. A kept number costs 8 bytes, so thin long
        runs. Thinning does not filter: a fast signal aliases.

        :param clock: a sample time in s, or a clock
        :param every: keep one sample in this many
        """

    def UNIFORMDIFFERENTIATOR(self, clock: Clock | float, m: int = 4, L: float = 160.0, kappa: Any = None, k: Any = None, Tu: float | None = None, alpha: float = 0.6, z0: Any = None, origin: str = 'zero', *, inputs: Any = None, name: str | None = None, enable: Any = None, reset: Any = None, channels: Any = None, **blockargs: Any) -> Any:
        """Exact differentiator whose time to converge is bounded whatever its initial error.

        With e = z1 - y, sp(e, a) = |e|^a sign(e) and z(m+1) = 0, by Euler steps::

            zi' = z(i+1) - k_i sp(e, 1 + alpha i / m)      before Tu
            zi' = z(i+1) - kappa_i sp(e, 1 - i / m)        from Tu on

        zi is in y's unit over s^(i-1). Take L at about twice the largest m-th derivative, which for
        a sinusoid is amplitude omega^m. Too small an L loses the signal; too large a one chatters.

        It needs thousands of samples a cycle. Noise of size n leaves an error of order n^(1/m) in
        zm, so use SPLINEDIFFERENTIATOR on noisy signals. The bound on the time holds only if Tu is
        long enough for the first phase: from z1 = 1e4, Tu = 3 s is and the listing's 1 s is not.

        :param clock: a sample time in s, or a clock
        :param m: the order, 4 or more; the number of outputs
        :param L: a bound on the m-th derivative, in y's unit over s^m
        :param kappa: the m gains after Tu, in y's unit^(i/m) over s^i; derived from L if None
        :param k: the m gains before Tu, in y's unit^(-alpha i/m) over s^i; those of (s + 6)^m if None
        :param Tu: when the gains switch, in s; if None, 1 for m = 4 and 0.35 more for each order
        :param alpha: how much faster than linearly the first phase pulls; no unit
        :param z0: the m initial states, in the outputs' units; zeros if None
        :param origin: "zero", or "signal" to count z1's initial state from the first sample
        """

    def UPSAMPLER(self, clock: Clock | float, factor: int, *, inputs: Any = None, name: str | None = None, enable: Any = None, reset: Any = None, channels: Any = None, **blockargs: Any) -> Any:
        """Puts out `factor` samples for each one, along a B-spline of degree 7, on the same clock.

        The curve has six continuous derivatives, as a sliding-mode differentiator needs. It is a
        linear filter, so it keeps the frequency. It lags by 3 input samples, and scales a sinusoid
        of n samples a cycle by sinc(1 / n)^8, which is 0.81 at n = 8. Below n = 4 it adds false
        tones at higher frequencies.

        To come back to the input's step, keep ``x[factor - 1 :: factor]`` with a stock FUNCTION.

        :param clock: a sample time in s, or a clock
        :param factor: output samples for each input sample
        """

    def VOLTERRAESTIMATOR(self, clock: Clock | float, nominal: float | None = None, cycles: float | None = None, amplitude: float | None = None, zeta0: float | None = None, betas: Any = None, beta_bar: float | None = None, g: float | None = None, L1: float | None = None, L2: float | None = None, epsilon: float | None = None, *, inputs: Any = None, name: str | None = None, enable: Any = None, reset: Any = None, channels: Any = None, **blockargs: Any) -> Any:
        """Finite-time estimator from Volterra operators: y in, omega in rad/s out.

        Three kernels exp(-beta_i (t - tau)) (1 - exp(-beta_bar tau))^3 turn y into two signals with
        abs(K1) = omega^2 abs(K2) from the start. Then, by Euler steps as in the paper's listing::

            r1' = abs(K1) - g r1        r2' = abs(K2) - g r2        R = r1 - r2 zeta
            R' = -L1 |R|^(1/2) sign(R) - eta        eta' = L2 sign(R)        omega = sqrt(abs(zeta))

        zeta moves only while r2 > epsilon, so a constant input leaves the estimate where it is.
        Once the kernels are open, eta rests with it, which the listing's does not.

        Given nothing, it has the listing's values. The knobs rescale those, and `cycles` sets g,
        which trades noise against the time to follow a change. The time to settle grows with the
        first error; L1 and L2 shorten it and add chatter. It needs about 3,000 samples a cycle.

        :param clock: a sample time in s, or a clock
        :param nominal: a rough frequency, in Hz
        :param cycles: about how many cycles it may take to settle
        :param amplitude: a rough amplitude, in y's unit
        :param zeta0: the square of the first estimate, in (rad/s)^2
        :param betas: the kernels' three different rates, in 1/s
        :param beta_bar: the rate at which the kernels open, in 1/s
        :param g: the rate at which r1 and r2 forget, in 1/s
        :param L1: the gain on the root of R, in y's unit^(1/2) over s^2
        :param L2: the gain on the sign of R, in y's unit over s^4
        :param epsilon: the excitation threshold, in y's unit
        """

    def WINDOWINTEGRATOR(self, clock: Clock | float, r: float = 1.0, taper: float = 0.0, *, inputs: Any = None, name: str | None = None, enable: Any = None, reset: Any = None, channels: Any = None, **blockargs: Any) -> Any:
        """gamma(t) = the integral of abs(u) from t - r to t, with u = 0 before the start.

        Each sample stands for the step that ends at it, and the oldest counts in part, so r need not
        be a whole number of samples. The result does not drift. The window takes 8 r / dt bytes.

        A longer window averages more noise, and lags by r / 2. Over many cycles, most of the noise
        in a ratio of two such integrals comes from the window's sharp ends: `taper` ramps them, and
        lengthens the window to r + taper.

        :param clock: a sample time in s, or a clock
        :param r: the window's length, in s; at least one step
        :param taper: the length of a moving average of the result, in s; the paper has none
        """

    def ZOH(self, clock: Clock | float, x0: Any = 0, **blockargs: Any) -> Any:
        """:param clock: clock source
        :param x0: Initial value of the hold, defaults to 0
        :param blockargs: :meth:`common block options <bdsim.Block.__init__>`
        """
