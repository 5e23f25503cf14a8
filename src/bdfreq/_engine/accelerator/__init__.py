"""A whole diagram as one compiled loop: ``sim.run(bd, T, accelerate=True)``."""
