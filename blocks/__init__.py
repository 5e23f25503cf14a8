"""bdsim blocks for frequency estimation. Make them with ``bd.NAME(clock, ...)``."""
