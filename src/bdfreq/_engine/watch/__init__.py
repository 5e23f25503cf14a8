"""Tells when an estimator has lost its signal."""
