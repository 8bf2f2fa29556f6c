"""What a fit has found."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.display import html_table
from nanowire_lab.structure.design import Design


class Row(NamedTuple):
    """One fitted value. What is not known is NaN.

    Attributes:
        name: As a command spells it.
        error: One standard deviation, from the next two together.
        noise_error: From the data's noise, and from what the model misses of their shape.
        solver_error: From the value's change between refinement levels.
        ends_shift: How far the value moves with the other kind of ends. It is not in the error.
    """

    name: str
    value: float
    error: float = np.nan
    unit: str = ""
    noise_error: float = np.nan
    solver_error: float = np.nan
    ends_shift: float = np.nan

    @property
    def words(self) -> str:
        """With as many digits as its error allows."""
        if not self.error > 0:
            return f"{self.name} {self.value:.4g} {self.unit}".strip()
        decimals = max(1 - int(np.floor(np.log10(self.error))), 0)
        return (
            f"{self.name} {self.value:.{decimals}f} ± {self.error:.{decimals}f} {self.unit}".strip()
        )


class FittedCurve(NamedTuple):
    """A measured curve with ours.

    Attributes:
        quantity: Ours that it was compared with.
        fitted: That times the `scale`, plus the `baseline`.
        is_relative: Whether those two were free.
        noise: The measured curve's, from point to point.
    """

    label: str
    quantity: str
    state: str
    wavelength_nm: Array
    measured: Array
    fitted: Array
    is_relative: bool
    scale: float
    baseline: float
    noise: float

    @property
    def residual(self) -> float:
        """The root mean square of their difference."""
        return float(np.sqrt(np.mean((self.measured - self.fitted) ** 2)))


@dataclass(frozen=True, eq=False)
class Fit:
    """A design that explains some measurements.

    Attributes:
        design: With the fitted dimensions, and for the fit's light.
        correlations: Between the rows' values, as the noise moves them.
        stop_reason: "converged", or why it ended early. It is None while a fit goes on.
    """

    design: Design
    rows: tuple[Row, ...]
    curves: tuple[FittedCurve, ...] = field(repr=False)
    correlations: Array = field(default_factory=lambda: np.empty((0, 0)))
    warnings: tuple[str, ...] = ()
    stop_reason: str | None = None

    @property
    def model(self) -> str:
        """The one that it comes from."""
        return self.design.model

    @property
    def residual(self) -> float:
        """The root mean square of all curves' residuals, each as a share of its curve's range."""
        shares = [x.residual / (np.ptp(x.measured) or x.noise) for x in self.curves]
        return float(np.sqrt(np.mean(np.square(shares))))

    @property
    def residual_over_noise(self) -> float:
        """The same in units of the curves' noise. It is 1 for a model that misses nothing."""
        return float(np.sqrt(np.mean([(each.residual / each.noise) ** 2 for each in self.curves])))

    def _repr_html_(self) -> str:
        rows = {x.name: x.words.removeprefix(x.name) for x in self.rows}
        more = {"residual": self.residual, "model": self.model, "warnings": self.warnings}
        return html_table("Fit", rows | more)
