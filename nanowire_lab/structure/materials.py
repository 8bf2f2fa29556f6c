"""Permittivities: measured tables and constants, for time dependence exp(-iωt)."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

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
# Each has a table in constants/, with its source on the first line. Rows that the others give to
# 3e-4 were left out.
TABULATED = ("aluminium", "platinum", "ito", "silicon", "sapphire", "titania", "fused-silica")
_SYMBOLS = {"ag": "silver", "au": "gold", "cu": "copper", "al": "aluminium", "pt": "platinum"}
_SYMBOLS |= {"si": "silicon", "al2o3": "sapphire", "tio2": "titania", "sio2": "fused-silica"}
_SYMBOLS |= {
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
    """

    name: str
    wavelength_nm: Array = ()  # type: ignore[assignment]
    refractive_index: Array = ()  # type: ignore[assignment]
    constant: complex | None = None
    source: str = ""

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

    def permittivity(self, frequency_thz: float, loss_factor: float = 1.0) -> complex:
        """Relative permittivity eps = (n + ik)², with its imaginary part times a factor."""
        LOSS_FACTORS.checked("the loss factor", loss_factor)
        low, high = self.range_thz
        asked, unit, slack = frequency_thz, _TYPED_UNIT.get(), 1 + 1e-12
        if unit != "THz":
            asked, (low, high) = _as_typed(asked), sorted(map(_as_typed, (low, high)))
        name = f"the {_QUANTITIES[unit]} for {self.name}"
        check_number(name, asked, low / slack, high * slack, unit)
        if self.constant is not None:
            return complex(self.constant.real, loss_factor * self.constant.imag)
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
        return complex(value.real, loss_factor * value.imag)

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


def material(name: MaterialLike) -> Material:
    """By name, or as a constant: a permittivity such as `-9+0.3j`, or an index such as "n=1.5"."""
    if isinstance(name, Material):
        return name
    text = str(name).strip().lower()
    text = _SYMBOLS.get(text, text)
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
            "permittivity such as -9+0.3j, an index such as n=1.5, or a file of optical constants"
        ) from None
    label = f"{value:g}" if value.imag else f"{value.real:g}"
    return Material(label, constant=value, source="a constant permittivity")
