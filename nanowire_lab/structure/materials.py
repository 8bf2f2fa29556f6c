"""Permittivities: measured tables and constants, for time dependence exp(-iωt)."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from scipy.constants import e, h, speed_of_light

from nanowire_lab.arrays import Array, read_only
from nanowire_lab.errors import InputError, brief, check_number
from nanowire_lab.structure import johnson_christy
from nanowire_lab.structure.declarations import Span

LIGHT_SPEED_NM_THZ: float = speed_of_light * 1e-3
METALS = tuple(johnson_christy.REFRACTIVE_INDEX)
_EV_PER_THZ = 1e12 * h / e
_QUANTITIES = {"THz": "frequency", "nm": "wavelength", "eV": "energy"}
_ABSURD_INDEX = 1e6
LOSS_FACTORS = Span(0, 1000.0)
FRACTIONS = Span(0, 1.0)
# Each has a table in constants/, with its source on the first line. Rows that the others give to
# 3e-4 were left out. From gold-olmon on, n and k must each be right to 0.3% too.
TABULATED: tuple[str, ...] = ("aluminium", "platinum", "ito", "silicon", "sapphire", "titania")
TABULATED += ("fused-silica", "gold-olmon", "silver-yang", "copper-babar")
TABULATED += ("carbon", "alumina", "calcium-fluoride", "silica-franta")
# The tables that go on where those of the usual names end.
_INFRARED = {"gold": "gold-olmon", "silver": "silver-yang", "copper": "copper-babar"}
_INFRARED |= {"fused-silica": "silica-franta"}
# From here on real silica absorbs over a twentieth of the light in a millimetre.
_SILICA_ABSORBS_NM = 3700.0
# A mixture's table, which only plots read, has so many rows besides those of its two materials.
_MIXTURE_ROWS = 400
_SYMBOLS = {"ag": "silver", "au": "gold", "cu": "copper", "al": "aluminium", "pt": "platinum"}
_SYMBOLS |= {"si": "silicon", "al2o3": "sapphire", "tio2": "titania", "sio2": "fused-silica"}
_SYMBOLS |= {
    "caf2": "calcium-fluoride",
    "aluminum": "aluminium",
    "fused silica": "fused-silica",
    "fused_silica": "fused-silica",
}
_ANY_FREQUENCY_THZ = (1e-3, 1e5)


# The unit in which the user gave the light's colour: "THz", "nm" or "eV". Messages answer in it.
_TYPED_UNIT: ContextVar[str] = ContextVar("typed_unit", default="THz")


@contextmanager
def answering_in(unit: str | None) -> Iterator[None]:
    """Within this, messages give colours in that unit. None leaves it as it is."""
    token = _TYPED_UNIT.set(unit or _TYPED_UNIT.get())
    try:
        yield
    finally:
        _TYPED_UNIT.reset(token)


def _as_typed(frequency_thz: float) -> float:
    if _TYPED_UNIT.get() == "nm":
        return LIGHT_SPEED_NM_THZ / frequency_thz
    return frequency_thz * (_EV_PER_THZ if _TYPED_UNIT.get() == "eV" else 1)


def colour(frequency_thz: float) -> str:
    """For a message."""
    return f"{_as_typed(frequency_thz):.5g} {_TYPED_UNIT.get()}"


def colour_range(low_thz: float, high_thz: float) -> str:
    """Like `colour`."""
    low, high = sorted(map(_as_typed, (low_thz, high_thz)))
    return f"{low:.5g} to {high:.5g} {_TYPED_UNIT.get()}"


class Mixture(NamedTuple):
    """Small round grains in a matrix. They fill a `fraction` of the volume."""

    grains: "Material"
    matrix: "Material"
    fraction: float

    def permittivity(self, frequency_thz: float) -> complex:
        """By Maxwell Garnett's rule: (eps - m)/(eps + 2m) = fraction·(g - m)/(g + 2m)."""
        grains, matrix = (each.permittivity(frequency_thz) for each in (self.grains, self.matrix))
        excess = self.fraction * (grains - matrix)
        if (denominator := grains + 2 * matrix - excess) == 0:
            raise InputError("the mixture's grains resonate without damping; give them some loss")
        value = matrix * (1 + 3 * excess / denominator)
        return complex(value.real, max(value.imag, 0))


@dataclass(frozen=True, eq=False)
class Material:
    """A table of complex refractive indices n + ik, or one constant permittivity.

    Between rows, n and k are linear in the wavelength. There is no extrapolation.

    Attributes:
        name: What to call it.
        wavelength_nm: Rising vacuum wavelengths, shape (rows,).
        refractive_index: n + ik, shape (rows,).
        constant: The relative permittivity at every frequency, in place of a table.
        source: Where the figures come from, or how their file was read.
        mixture: What it is mixed from, if it is. That then gives its permittivity.
    """

    name: str
    wavelength_nm: Array = ()  # type: ignore[assignment]
    refractive_index: Array = ()  # type: ignore[assignment]
    constant: complex | None = None
    source: str = ""
    mixture: Mixture | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "wavelength_nm", read_only(self.wavelength_nm))
        object.__setattr__(self, "refractive_index", read_only(self.refractive_index, complex))
        if self.constant is None:
            self._check_table()
            return
        check_number("Re(eps)", self.constant.real, -1e9, 1e9)
        check_number("Im(eps), which is positive for loss here,", self.constant.imag, 0, 1e9)

    def _check_table(self) -> None:
        wavelength, index = self.wavelength_nm, self.refractive_index
        if wavelength.ndim != 1 or wavelength.shape != index.shape or len(wavelength) < 2:
            raise InputError(
                f"{self.name} has {wavelength.size} wavelengths and {index.size} indices; "
                "a table needs two or more rows of both"
            )
        good = np.isfinite(wavelength) & (np.diff(wavelength, prepend=0) > 0)
        if not good.all():
            bad = wavelength[~good][0]
            raise InputError(f"{self.name}: wavelength {bad:g} nm; they must be positive and rise")
        good = np.abs(index) < 1e100
        if not good.all() or np.abs(index).min() >= _ABSURD_INDEX:
            good &= np.abs(index) < _ABSURD_INDEX
            raise InputError(
                f"{self.name}: n + ik is {index[~good][0]:g} at {wavelength[~good][0]:g} nm; "
                "allowed: finite values below 1e6"
            )

    def __repr__(self) -> str:
        return f"<Material {self.name}>"

    @property
    def range_thz(self) -> tuple[float, float]:
        """The lowest and the highest frequency with data."""
        if self.constant is not None:
            return _ANY_FREQUENCY_THZ
        low, high = LIGHT_SPEED_NM_THZ / self.wavelength_nm[[-1, 0]]
        return float(low), float(high)

    def _check_range(self, frequency_thz: float) -> None:
        low, high = self.range_thz
        asked, unit, slack = frequency_thz, _TYPED_UNIT.get(), 1 + 1e-12
        if unit != "THz":
            asked, (low, high) = _as_typed(asked), sorted(map(_as_typed, (low, high)))
        try:
            name = f"the {_QUANTITIES[unit]} for {self.name}"
            check_number(name, asked, low / slack, high * slack, unit)
        except InputError as error:
            is_too_red = isinstance(asked, float | int) and 0 < frequency_thz < self.range_thz[0]
            if not (is_too_red and self.name in _INFRARED):
                raise
            further = _tabulated(_INFRARED[self.name])
            raise InputError(
                f"{error}. In the infrared take {further.name}, which has data from "
                f"{colour_range(*further.range_thz)}"
            ) from None

    def permittivity(self, frequency_thz: float, loss_factor: float = 1.0) -> complex:
        """Relative permittivity eps = (n + ik)², with its imaginary part times a factor."""
        LOSS_FACTORS.checked("the loss factor", loss_factor)
        self._check_range(frequency_thz)
        value = self._bulk_permittivity(float(frequency_thz))
        return complex(value.real, loss_factor * value.imag)

    # A scan asks for each frequency a dozen times.
    @lru_cache(maxsize=1024)  # noqa: B019
    def _bulk_permittivity(self, frequency_thz: float) -> complex:
        if self.mixture is not None:
            return self.mixture.permittivity(frequency_thz)
        if self.constant is not None:
            return self.constant
        wavelength_nm = LIGHT_SPEED_NM_THZ / frequency_thz
        above = int(np.searchsorted(self.wavelength_nm, wavelength_nm))
        for row in {max(above - 1, 0), min(above, len(self.wavelength_nm) - 1)}:
            index, at_nm = self.refractive_index[row], self.wavelength_nm[row]
            if abs(index) >= _ABSURD_INDEX or index.real < -0.1 * abs(index) < index.imag:
                raise InputError(
                    f"{self.name} has n + ik = {index:.3g} at {at_nm:g} nm, next to "
                    f"{wavelength_nm:g} nm; no material has, so mend that row"
                )
        value = complex(np.interp(wavelength_nm, self.wavelength_nm, self.refractive_index) ** 2)
        if value.imag < 0:
            raise InputError(
                f"{self.name} has Im(eps) = {value.imag:.3g} at {colour(frequency_thz)}, which "
                "would be gain; allowed: 0 or more"
            )
        return value

    def curve(self, low_nm: float, high_nm: float) -> tuple[Array, Array]:
        """Wavelengths with data, within a range if it has any, and eps there."""
        if self.constant is not None:
            return np.array([low_nm, high_nm]), np.full(2, self.constant)
        low, high = np.clip([low_nm, high_nm], *self.wavelength_nm[[0, -1]])
        low, high = (low, high) if low < high else self.wavelength_nm[[0, -1]]
        wavelengths = np.linspace(low, high, 200)
        return wavelengths, np.interp(wavelengths, self.wavelength_nm, self.refractive_index) ** 2

    def frequency_at(self, real_permittivity: float) -> float | None:
        """The lowest frequency in THz at which Re(eps) has this value, if the data has one."""
        n, k = self.refractive_index.real, self.refractive_index.imag
        excess = n**2 - k**2 - real_permittivity
        crossings = np.flatnonzero(excess[:-1] * excess[1:] <= 0)
        if not len(crossings):
            return None
        row = crossings[-1]
        index, rise = self.refractive_index[row], np.diff(self.refractive_index)[row]
        roots = np.roots([(rise**2).real, 2 * (index * rise).real, excess[row]]).real
        share = min(roots, key=lambda root: abs(root - 0.5), default=0.0)
        wavelength_nm = self.wavelength_nm[row] + share * np.diff(self.wavelength_nm)[row]
        return float(LIGHT_SPEED_NM_THZ / wavelength_nm)


MaterialLike = Material | str | complex
# Round figures for the visible, without dispersion: n = 1.33, 1.36, 1.46, 1.49 and 1.5.
HOSTS = {
    "vacuum": 1.0,
    "air": 1.0,
    "water": 1.77,
    "ethanol": 1.85,
    "silica": 2.13,
    "pmma": 2.22,
    "glass": 2.25,
}


def _typed_permittivity(text: str) -> complex:
    """From a number such as -9+0.3j or an index such as n=1.5; otherwise a ValueError."""
    text = text.replace(" ", "")
    value = complex(text.removeprefix("n=").replace("i", "j"))
    if not text.startswith("n="):
        return value
    if not (0 <= value.real < _ABSURD_INDEX and 0 <= value.imag < _ABSURD_INDEX):
        raise InputError(f"the index is {text[2:]}; allowed: n + ik with n and k from 0 to 1e6")
    return value**2


def host(name: float | str) -> float:
    """The permittivity of a host, given by name or as a number."""
    if not isinstance(name, str | complex):
        return name
    text = str(name).strip().lower()
    try:
        value = complex(HOSTS.get(text) or _typed_permittivity(text))
    except InputError:
        raise
    except ValueError:
        raise InputError(
            f"the host is {brief(name)}; allowed: {', '.join(HOSTS)}, a real permittivity, or an "
            "index such as n=1.33"
        ) from None
    if value.imag:
        raise InputError(
            f"the host's permittivity is {value:g}, but a lossy host has no far field; give its "
            f"real part, {value.real:g}"
        )
    return value.real


def frequency(
    frequency_thz: float | None, vacuum_wavelength_nm: float | None, default: float | None = None
) -> float:
    """The frequency in THz, from whichever of the two is given."""
    if vacuum_wavelength_nm is not None:
        if frequency_thz is not None:
            raise InputError("both a frequency and a wavelength are given; give one")
        check_number("the wavelength", vacuum_wavelength_nm, 3, 2.9e8, "nm")
        return LIGHT_SPEED_NM_THZ / vacuum_wavelength_nm
    if (chosen := default if frequency_thz is None else frequency_thz) is None:
        raise InputError("give a frequency or a wavelength")
    return chosen


@cache
def _tabulated(name: str) -> Material:
    source, _, *rows = (
        (files(__package__) / "constants" / f"{name}.csv").read_text("utf-8").splitlines()
    )
    wavelength_nm, n, k = np.loadtxt(rows, delimiter=",", unpack=True)
    return Material(name, wavelength_nm, n + 1j * k, source=source.removeprefix("# "))


def mixed(mixture: Mixture) -> Material:
    """It has data wherever both its materials have."""
    grains, matrix, fraction = mixture
    FRACTIONS.checked("the grains' fraction of the volume", fraction)
    name = f"{grains.name} in {matrix.name} {fraction:g}"
    source = f"Maxwell Garnett's rule. Grains: {grains.source}. Matrix: {matrix.source}"
    tables = [each.wavelength_nm for each in (grains, matrix) if each.constant is None]
    if not tables:
        return Material(name, constant=mixture.permittivity(1.0), source=source, mixture=mixture)
    low, high = max(each[0] for each in tables), min(each[-1] for each in tables)
    if low >= high:
        raise InputError(f"{grains.name} and {matrix.name} have data at no common wavelength")
    rows = np.concatenate([*tables, np.geomspace(low, high, _MIXTURE_ROWS)])
    wavelength_nm = np.unique(rows.clip(low, high))
    values = [mixture.permittivity(each) for each in (LIGHT_SPEED_NM_THZ / wavelength_nm).tolist()]
    return Material(name, wavelength_nm, np.sqrt(values), source=source, mixture=mixture)


def _typed_mixture(grains: str, matrix: str, fraction: str) -> Material:
    try:
        share = float(fraction)
    except ValueError:
        raise InputError(
            f"the grains' fraction of the volume is {brief(fraction)}; allowed: 0 to 1"
        ) from None
    return mixed(Mixture(material(grains), material(matrix), share))


def material_cautions(used: Sequence[Material], frequencies_thz: Sequence[float]) -> list[str]:
    """Where a table leaves out what the real material does."""
    used = [*used, *(part for each in used if each.mixture for part in each.mixture[:2])]
    has_silica = any(each.name == "fused-silica" for each in used)
    if not has_silica or min(frequencies_thz) > LIGHT_SPEED_NM_THZ / _SILICA_ABSORBS_NM:
        return []
    return [
        f"The table of fused-silica has no loss, but real silica absorbs from about "
        f"{_SILICA_ABSORBS_NM:g} nm on. Take {_INFRARED['fused-silica']}, which has that loss."
    ]


def material(name: MaterialLike) -> Material:
    """By name, or as a constant: a permittivity such as `-9+0.3j`, or an index such as "n=1.5".

    "platinum in carbon 0.2" has grains of the first in the second, in that fraction of the volume.
    """
    if isinstance(name, Material):
        return name
    text = str(name).strip().lower()
    text = _SYMBOLS.get(text, text)
    if words := re.fullmatch(r"(\S.{0,40}?) +in +(\S.{0,40}?) +(\S+)", text):
        return _typed_mixture(*words.groups())
    if text in METALS:
        n = np.array(johnson_christy.REFRACTIVE_INDEX[text])
        k = np.array(johnson_christy.EXTINCTION_COEFFICIENT[text])
        wavelength_nm = np.array(johnson_christy.WAVELENGTH_NM)
        return Material(text, wavelength_nm, n + 1j * k, source=johnson_christy.SOURCE)
    if text in TABULATED:
        return _tabulated(text)
    if text in HOSTS:
        return Material(
            text, constant=complex(HOSTS[text]), source="a round figure for the visible"
        )
    try:
        value = _typed_permittivity(text)
    except InputError:
        raise
    except ValueError:
        raise InputError(
            f"material is {brief(name)}; allowed: {', '.join([*METALS, *TABULATED, *HOSTS])}, a "
            "permittivity such as -9+0.3j, an index such as n=1.5, a mixture such as "
            "'platinum in carbon 0.2', or a file of optical constants"
        ) from None
    label = f"{value:g}" if value.imag else f"{value.real:g}"
    return Material(label, constant=value, source="a constant permittivity")
