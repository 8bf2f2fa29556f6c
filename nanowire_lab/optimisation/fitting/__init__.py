"""Fitting a design's dimensions to measured spectra.

| part | file |
|---|---|
| the measured curves, and how far a spectrum is from them | targets.py |
| what varies, and the smooth spectra for its values | unknowns.py, forward.py |
| the way from a poor start to the fit | descent.py |
| the errors | noise.py, verdict.py |
| what a user gets | result.py |
"""
