"""One wavelength of a helix array, beside finite elements and the Fourier modal method."""

import os

import psutil

from benchmarks import cell, fourier_modal
from benchmarks.measuring import Figure, fresh_seconds, once
from benchmarks.samples import HELIX_ARRAY


def _answer(solver, took, transmittances):
    yield Figure(solver, took, "s")
    for sign, value in zip(("plus", "minus"), transmittances, strict=True):
        yield Figure(f"  transmittance through the glass, {sign}", value)


def _on_one_core(work):
    """JAX has threads of its own, which only the operating system can limit."""
    if not hasattr(os, "sched_setaffinity"):
        return once(work)
    cores = os.sched_getaffinity(0)
    try:
        for thread in psutil.Process().threads():
            os.sched_setaffinity(thread.id, {min(cores)})
        return once(work)
    finally:
        for thread in psutil.Process().threads():
            os.sched_setaffinity(thread.id, cores)


def measure():
    ours = fresh_seconds(HELIX_ARRAY)
    yield from _answer("full wave", ours, cell.ours(HELIX_ARRAY)[1, 0])
    took, (shares, unknowns) = once(lambda: cell.solve(HELIX_ARRAY))
    yield from _answer(f"NGSolve, order 3, {unknowns} unknowns", took, shares[1, 0])
    yield Figure("its time over ours", took / ours, "", ">= 200")
    took, shares = _on_one_core(lambda: fourier_modal.transmittances(HELIX_ARRAY))
    yield from _answer("fmmax, 150 terms and slices of 8 nm, with compiling", took, shares)
