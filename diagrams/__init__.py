"""Wired experiments. Each module's ``build`` returns an `Experiment`, and each runs as a script."""

from bdfreq.diagrams._experiment import Experiment

__all__ = ["Experiment"]
