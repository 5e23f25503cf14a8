"""Samples as they arrive: `stream`, and the sources that `bdfreq follow` feeds it from."""
