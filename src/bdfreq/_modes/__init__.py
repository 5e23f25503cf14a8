"""The mathematics of MODEESTIMATOR. Time is in samples throughout.

``poles`` fits a given number of damped sinusoids, ``search`` counts them, ``noise`` says what
chance could do, and ``grouping`` tells two close modes from one that changes.
"""
