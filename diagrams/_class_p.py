"""Signals and limits after IEC/IEEE 60255-118-1, class P, on one phase at 50 Hz."""

from dataclasses import dataclass

from bdfreq.diagrams._signals import (
    NOMINAL,
    Signal,
    at_four_phases,
    harmonics,
    jump,
    modulation,
    ramp,
)


@dataclass(frozen=True)
class Limit:
    cases: dict[str, Signal]
    error: float  # the largest frequency error, in Hz
    response: float = 0.0  # for how long a step may push it beyond that, in s


CLASS_P = {
    "class-p-steady": Limit(
        {f"{half / 2:g}-hz": harmonics(half / 2, {}) for half in range(96, 105)}, error=0.005
    ),
    "class-p-harmonics": Limit(
        {f"order-{order}": harmonics(NOMINAL, {order: 0.01}) for order in range(2, 51)}, error=0.005
    ),
    "class-p-modulation": Limit(
        {
            f"{kind}-{at:g}-hz": modulation(NOMINAL, at, **{size: 0.1})
            for kind, size in (("amplitude", "depth"), ("phase", "swing"))
            for at in (0.1, 0.5, 1.0, 1.5, 2.0)
        },
        error=0.06,
    ),
    "class-p-ramp": Limit({"up": ramp(48, 1, span=4), "down": ramp(52, -1, span=4)}, error=0.01),
    "class-p-step": Limit(
        {
            f"{kind}-{where}": signal
            for kind, gain, degrees in (
                ("rise", 1.1, 0),
                ("fall", 0.9, 0),
                ("lead", 1, 10),
                ("lag", 1, -10),
            )
            for where, signal in at_four_phases(jump, NOMINAL, gain, degrees).items()
        },
        error=0.005,
        response=0.09,
    ),
}
