"""The peak memory of Fig. 1 with thinned traces, over 1e7 and over 1e8 samples.

Exits with 1 if it passes 400 MB, or grows by more than 5 %.
"""

import sys

from _measure import in_fresh_process, peak_memory

DT = 1e-6  # s


def weigh(samples: float) -> float:
    from bdfreq.diagrams import figure1

    figure1.build(dt=DT, duration=samples * DT).run()
    return peak_memory()


def main() -> int:
    in_fresh_process(weigh, 1e6)  # so that the compiler's memory counts in neither
    short, long = (in_fresh_process(weigh, samples) for samples in (1e7, 1e8))
    print(f"1e7 samples {short / 1e6:.0f} MB, 1e8 {long / 1e6:.0f} MB, ratio {long / short:.3f}")
    return 0 if long < 400e6 and long / short < 1.05 else 1


if __name__ == "__main__":
    sys.exit(main())
