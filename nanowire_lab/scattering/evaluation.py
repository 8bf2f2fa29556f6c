"""Refined values: the quadrature is doubled and the degree chosen until the numbers stand still."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import svdvals

from nanowire_lab.arrays import Array, norm
from nanowire_lab.errors import InputError, check_integer, check_number
from nanowire_lab.scattering.kernel import kernel_fields
from nanowire_lab.scattering.multipoles import MAX_DEGREE, needed_degree
from nanowire_lab.scattering.operator import assemble, blocks, multipole_fields
from nanowire_lab.structure.clearance import narrowest_gap, tightest_bend
from nanowire_lab.structure.design import LENGTH_RANGE_WAVELENGTHS, Design
from nanowire_lab.structure.wire import Nodes, Wire
from nanowire_lab.threads import one_thread

MAX_RADIUS_WAVELENGTHS = 20.0
MAX_SCAN_POINTS = 5000
TRUNCATION = 1e-7
_SETTLED = 5e-5
_MAX_PANELS = 2048
# Past this degree the kernel's own basis is the smaller one.
_KERNEL_DEGREE = 14
# An undamped leading-order model always exceeds 1 a little, since it omits radiation damping.
_ENERGY_WARNING = 1.02

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Score:
    """What a design does to light, to leading order in its thickness.

    Attributes:
        J2, JHS: The paper's two measures of em-chirality, from 0 to 1.
        helicity: +1 or -1, whichever is scattered more strongly; 0 for an achiral wire.
        interaction_nm: The paper's total interaction cross section, the far-field operator's
            Hilbert-Schmidt norm. It has the unit of a length.
        scattering_plus_nm2, scattering_minus_nm2: Scattering cross sections for light of each
            helicity, averaged over the wire's orientations.
        singular_values: Of the far-field operator's blocks in nm, by scattered and incident
            helicity with positive first, shape (2, 2, modes).
        energy_gain: ‖I + 2T‖₂, which no passive scatterer takes above 1.
        bend: The largest curvature·b.
        gap: The wire's closest approach to itself over 2b, capped at 2.
        warnings: Reasons for doubt, in plain words.
    """

    J2: float
    JHS: float
    helicity: int
    interaction_nm: float
    scattering_plus_nm2: float
    scattering_minus_nm2: float
    singular_values: Array = field(repr=False, compare=False)
    energy_gain: float
    bend: float
    gap: float
    warnings: tuple[str, ...]

    @property
    def buildable(self) -> bool:
        """The wire neither folds nor touches itself."""
        return self.bend < 1 and self.gap >= 1


class Refined(NamedTuple):
    """A converged operator without its constant, and the centred nodes (k = 1) it was built on."""

    matrix: Array
    nodes: Nodes
    error: float


def strength(design: Design) -> complex:
    """(eps_r - 1)·k²·area. The T-matrix is i times this times the operator."""
    radius = design.wavenumber_per_nm * design.thickness_nm
    return (design.relative_permittivity() - 1) * np.pi * radius**2


def signed_jhs(matrix: Array) -> float:
    """JHS with the sign of the favoured helicity."""
    norms = np.linalg.norm(blocks(matrix), axis=(2, 3))
    return float((norms[0, 0] - norms[1, 1]) / np.linalg.norm(norms))


@lru_cache(maxsize=8)
def _centred_nodes(wire: Wire, panels: int, wavenumber_per_nm: float) -> Nodes:
    return wire.nodes(panels, wavenumber_per_nm).centred()


def _quadratures(design: Design) -> Iterator[Nodes]:
    """Ever finer nodes for k = 1. Frequencies within an octave share theirs, which speeds scans."""
    check_number("the length", design.length_wavelengths, *LENGTH_RANGE_WAVELENGTHS, "wavelengths")
    octave_top = float(2 ** np.ceil(np.log2(design.wavenumber_per_nm)))
    phase = design.wire.phase(octave_top)
    panels = max(8, int(phase / 4))
    if 2 * panels > _MAX_PANELS:
        raise InputError(
            f"the wire bends and twists through {design.wire.phase(0) / (2 * np.pi):.0f} turns; "
            "allowed: about 300. Is it smooth, and are its points in order?"
        )
    while panels <= _MAX_PANELS:
        yield _centred_nodes(design.wire, panels, octave_top).scaled(design.wavenumber_per_nm)
        panels *= 2


def wave_fields(nodes: Nodes) -> Array:
    """The waves on centred nodes, in whichever complete basis is the smaller."""
    radius = float(norm(nodes.points).max() / (2 * np.pi))
    check_number("the wire's radius", radius, 0, MAX_RADIUS_WAVELENGTHS, "wavelengths")
    degree = needed_degree(nodes, TRUNCATION)
    return kernel_fields(nodes) if degree > _KERNEL_DEGREE else multipole_fields(nodes, degree)


@one_thread()
def refine(design: Design, degree: int | None = None) -> Refined:
    """Double the quadrature until the operator's blocks no longer change in norm."""
    if degree is not None:
        check_integer("the multipole degree", degree, 1, MAX_DEGREE)
    tensor = design.cross_section.tensor(design.relative_permittivity())
    previous = np.inf
    for nodes in _quadratures(design):
        fields = wave_fields(nodes) if degree is None else multipole_fields(nodes, degree)
        matrix = assemble(fields, tensor)
        norms = np.linalg.norm(blocks(matrix), axis=(2, 3))
        error = float(np.abs(norms - previous).max() / np.linalg.norm(norms))
        if error < _SETTLED:
            break
        previous = norms
    return Refined(matrix, nodes, error)


def _singular_values(matrix: Array) -> Array:
    (plus, mixed), (_, minus) = blocks(matrix)
    # Reciprocity makes one helicity-changing block the transpose of the other.
    changing = svdvals(mixed)
    return np.array([[svdvals(plus), changing], [changing, svdvals(minus)]])


def _j2(singular_values: Array) -> float:
    difference = singular_values[0, 0] - singular_values[1, 1]
    return float(np.linalg.norm(difference) / np.linalg.norm(singular_values))


def _energy_gain(t_matrix: Array) -> float:
    scattering = np.eye(len(t_matrix)) + 2 * t_matrix
    return float(np.sqrt(np.linalg.eigvalsh(scattering.conj().T @ scattering)[-1]))


def _warnings(bend: float, gap: float, energy_gain: float, error: float) -> Iterator[str]:
    if gap < 1:
        yield f"The wire touches itself: its spine passes itself at {gap:.2f} of its width."
    if bend >= 1:
        yield f"The wire folds: its sharpest bend is {bend:.2f} times what its width allows."
    if energy_gain > _ENERGY_WARNING:
        yield (
            f"The wire is too thick for the thin-wire model, which creates energy here "
            f"(gain {energy_gain:.2f}; a real wire stays at or below 1)."
        )
    if error > 1e-3:
        yield f"The wire has kinks or noise: its values settled only to {error:.1g}."


def _spectrum(design: Design, degree: int | None = None) -> tuple[Refined, Array, Array]:
    """The operator, its singular values in nm, and each helicity's cross section in nm²."""
    refined = refine(design, degree)
    k = design.wavenumber_per_nm
    values = abs(strength(design)) * _singular_values(refined.matrix)
    return refined, 16 * np.pi**2 / k * values, 4 * np.pi / k**2 * (values**2).sum(axis=(0, 2))


@one_thread()
def evaluate(design: Design, degree: int | None = None) -> Score:
    """Score a design. The multipole `degree` follows the wire's size unless it is given."""
    refined, singular_values, scattering_nm2 = _spectrum(design, degree)
    signed = signed_jhs(refined.matrix)
    energy_gain = _energy_gain(1j * strength(design) * refined.matrix)
    bend = tightest_bend(design.wire, design.reach_nm)
    gap = narrowest_gap(design.wire, design.reach_nm)
    return Score(
        J2=_j2(singular_values),
        JHS=abs(signed),
        helicity=int(np.sign(signed)) if abs(signed) > 1e-7 else 0,
        interaction_nm=float(np.linalg.norm(singular_values)),
        scattering_plus_nm2=float(scattering_nm2[0]),
        scattering_minus_nm2=float(scattering_nm2[1]),
        singular_values=singular_values,
        energy_gain=energy_gain,
        bend=bend,
        gap=gap,
        warnings=tuple(_warnings(bend, gap, energy_gain, refined.error)),
    )


@dataclass(frozen=True, eq=False)
class Scan:
    """`Score`'s values for one fixed wire over frequency, each of shape (frequencies,)."""

    frequency_thz: Array
    J2: Array
    JHS: Array
    interaction_nm: Array
    scattering_plus_nm2: Array
    scattering_minus_nm2: Array


def scan_frequencies(design: Design) -> Array:
    """101 frequencies over the paper's 300 to 800 THz, or a like span for a design outside it."""
    frequency = design.frequency_thz
    low, high = (300.0, 800.0) if 320 <= frequency <= 780 else (0.6 * frequency, 1.6 * frequency)
    low, high = np.clip([low, high], *design.material.range_thz)
    return np.linspace(low, high, 101)


def frequency_range(design: Design, low_thz: float, high_thz: float, points: int) -> Array:
    """Evenly spaced frequencies from a user's input."""
    check_integer("the number of frequencies", points, 1, MAX_SCAN_POINTS)
    for frequency in (low_thz, high_thz):
        design.material.permittivity(frequency)
    if low_thz > high_thz:
        raise InputError(
            f"the range is {low_thz:g} to {high_thz:g} THz; give the lower frequency first"
        )
    return np.linspace(low_thz, high_thz, points)


def lit_at(design: Design, frequencies_thz: ArrayLike) -> list[Design]:
    """The same wire at each frequency. All are checked before any work starts."""
    frequencies = np.asarray(frequencies_thz, dtype=float).ravel().tolist()
    check_integer("the number of frequencies", len(frequencies), 1, MAX_SCAN_POINTS)
    return [replace(design, frequency_thz=frequency) for frequency in frequencies]


@one_thread()
def scan_row(design: Design) -> list[float]:
    """One row of a `Scan`."""
    refined, values, scattering_nm2 = _spectrum(design)
    jhs, interaction_nm = abs(signed_jhs(refined.matrix)), float(np.linalg.norm(values))
    return [design.frequency_thz, _j2(values), jhs, interaction_nm, *scattering_nm2]


def scan(
    design: Design, frequencies_thz: ArrayLike | None = None, progress: Progress | None = None
) -> Scan:
    """Light one wire at many frequencies, by default 101 from 300 to 800 THz.

    `progress(done, total)` is called after each.
    """
    lit = lit_at(design, scan_frequencies(design) if frequencies_thz is None else frequencies_thz)
    rows = []
    for each in lit:
        rows.append(scan_row(each))
        if progress:
            progress(len(rows), len(lit))
    return Scan(*np.array(rows).T)
