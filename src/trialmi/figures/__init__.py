"""Figures as SVG files. `figure`, `glyphs`, `rounding`, `wording` and `compared` load no matplotlib."""
