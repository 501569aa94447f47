"""Simulation studies: a plan's ordinary imputations and analyses, run on generated trials."""
