"""`make bench`, or `make bench ARGS=solver` for some of its parts. Run it on an idle machine."""

import os
import platform
import sys
import warnings
from importlib import import_module

PARTS = (
    "solver",
    "full_wave",
    "samples",
    "polarisers",
    "wide_polarisers",
    "fits",
    "elements",
    "array_peers",
    "made",
    "honesty",
    "made_honesty",
    "fit_honesty",
    "search",
    "dashboard",
)

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"unknown part {unknown.pop()!r}; allowed: {', '.join(PARTS)}")
    warnings.filterwarnings("ignore", ".*sph_harm.*", DeprecationWarning)
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in sys.argv[1:] or PARTS:
        print(f"\n{name}")
        for figure in import_module(f"benchmarks.{name}").measure():
            print(figure, flush=True)
