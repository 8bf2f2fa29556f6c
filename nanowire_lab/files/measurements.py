"""Measured spectra: which of a file's traces are its curves, and what they are of."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from nanowire_lab.arrays import Array
from nanowire_lab.errors import READER, InputError, brief, option, warn
from nanowire_lab.files import spectrum_words
from nanowire_lab.files.columns import Column
from nanowire_lab.files.jcamp import is_jcamp, jcamp_traces
from nanowire_lab.files.spectrum_tables import Trace, table_traces
from nanowire_lab.files.spectrum_words import (
    LARGEST_SHARE,
    READINGS,
    SHARES,
    WAVELENGTH,
    is_aid,
    reading_of,
)
from nanowire_lab.files.storage import PathLike, naming, read_text
from nanowire_lab.files.units import words
from nanowire_lab.scattering.curves import Measurement, state_named

# A detector gives wild values at the ends of its range, so this share of them may be impossible.
_WILD_SHARE = 0.1
# Without a unit, an axis above the first of these is in nm, and one below the second in eV.
# Wavelengths below the third are in µm.
_LEAST_NM, _MOST_EV, _MOST_MICRONS = 100, 10, 50
# No UV-vis-NIR instrument gets further. An FTIR's wavenumbers begin beyond it, and fall.
_MOST_SPECTROMETER_NM = 3300
# These makers' programs write per cent, with no sign of it.
_IN_PER_CENT = re.compile(r"(?m)^\W*(SciMode:|ENLIGHTEN Version|ORIGIN\W+JASCO)")
# JASCO's header counts the rows.
_POINTS = re.compile(r"(?m)^\W*NPOINTS\W+(\d{1,9})\b")
# The columns of our own tables that are spectra, by the names that the dashboard's files end in.
_OUR_COLUMNS = {
    "cd": ("cd_mdeg", "cd_(mdeg|nm2)"),
    **{
        name: (name, f"{name}_(plus|minus|linear)(_nm2)?")
        for name in (*SHARES, "extinction", "scattering")
    },
    "g": ("g_factor", "g"),
}
# A warning or a question lists so many columns.
_MOST_LISTED = 8
# Traces by their key of `READINGS`. That of an unknown quantity is empty.
Groups = dict[str, list[Trace]]


def _how_to_say(example: str) -> str:
    """The advice for a file that does not say enough."""
    if READER.get() == "command":
        return f"say so with {option('measured_as', example)}"
    if READER.get() == "page":
        return "say so under “Your measurement”"
    quantity, *unit = example.split()
    return "say so with " + ", ".join(
        [option("quantity", quantity), *(option("unit", x) for x in unit)]
    )


def _title(trace: Trace) -> str:
    return " ".join(filter(None, [trace.sample, trace.name])) or f"column {trace.number}"


def _listed(traces: Sequence[Trace]) -> str:
    titles = list(dict.fromkeys(map(_title, traces)))
    return ", ".join(map(brief, titles[:_MOST_LISTED])) + ", ..." * (len(titles) > _MOST_LISTED)


def _named(traces: list[Trace], wanted: str) -> list[Trace]:
    """Those of this name, sample or number; or else those whose title holds the text."""
    text = wanted.strip().casefold()
    whole = [
        x for x in traces if text in map(str.casefold, (x.name, x.sample, _title(x), str(x.number)))
    ]
    if found := whole or [each for each in traces if text and text in _title(each).casefold()]:
        return found
    raise InputError(f"it has no column {brief(wanted)}; its columns are {_listed(traces)}")


def _our_groups(traces: list[Trace], file_name: str) -> Groups:
    """For a table of ours. That which its name ends in leads. CD that is not there is left out."""
    groups: Groups = {}
    shown = Path(file_name).stem.rpartition("_")[2]
    for word in sorted(_OUR_COLUMNS, key=lambda each: each != shown):
        key, pattern = _OUR_COLUMNS[word]
        found = [x._replace(fault="") for x in traces if re.fullmatch(pattern, x.name)]
        if found and (word != "g" or shown == word):
            groups[key] = found
    return groups


def _groups(traces: list[Trace]) -> Groups:
    groups: Groups = {key: [] for key in (*READINGS, "")}
    for trace in traces:
        groups[reading_of(trace.name)].append(trace)
    return {key: found for key, found in groups.items() if found}


def _chosen(traces: list[Trace], name: str, columns: Sequence[str], key: str) -> Groups:
    """The file's spectrum, and after it any other quantities that go with that."""
    if columns:
        groups = _groups([each for wanted in columns for each in _named(traces, wanted)])
        return {key: [x for each in groups.values() for x in each]} if key else groups
    is_ours = {"error_estimate", "full_wave"} <= {each.name for each in traces}
    curves = [x for x in traces if not (is_aid(x.name) or re.match(r"(?i)baseline", x.sample))]
    groups = _our_groups(traces, name) if is_ours else _groups(curves)
    if not groups:
        flag = option("measured_column" if READER.get() == "command" else "columns", "NAME")
        raise InputError(
            f"none of its columns is a spectrum that we know: {_listed(traces)}. If one is, name "
            f"it with {flag}, and for its quantity {_how_to_say('absorbance')}"
        )
    if key:
        return {key: groups.get(key) or groups.get("") or next(iter(groups.values()))}
    first = next(iter(groups))
    return {
        x: each for x, each in groups.items() if is_ours or x == first or {x, first} <= {*SHARES}
    }


def _guessed_key(traces: list[Trace]) -> str:
    """A bare table of shares counts as transmittance. Anything else must be asked."""
    values = np.concatenate([each.values for each in traces])
    could_be = np.nanmin(values) > -0.1 and np.nanmax(values) < 100 * LARGEST_SHARE
    if could_be and not any(each.name or each.sample for each in traces):
        return "transmittance"
    raise InputError(
        f"it does not say what its values are ({_listed(traces)}); {_how_to_say('absorbance')}. "
        f"Allowed: {', '.join(READINGS)}"
    )


def _axis_unit(trace: Trace, file_name: str) -> tuple[str, str]:
    """The unit, and why."""
    if "shift" in words(trace.axis_name):
        raise InputError(
            f"its axis, {brief(trace.axis_name)}, is a shift from a laser's line; allowed: "
            "wavelengths, energies or wavenumbers"
        )
    if unit := spectrum_words.stated_unit(trace.axis_name):
        return unit, "as it states"
    low, high = trace.axis.min(), trace.axis.max()
    if WAVELENGTH & {*words(trace.axis_name)} and (low >= _LEAST_NM or high <= _MOST_MICRONS):
        return "nm" if low >= _LEAST_NM else "um", "as their size shows"
    is_of_ftir = high > _MOST_SPECTROMETER_NM and trace.axis[0] > trace.axis[-1]
    if not (is_of_ftir or file_name.lower().endswith(".dpt")) and (
        low >= _LEAST_NM or high <= _MOST_EV
    ):
        return "nm" if low >= _LEAST_NM else "ev", "by a guess from their size"
    raise InputError(
        f"its axis, from {low:g} to {high:g}, has no unit; {_how_to_say('transmittance 1/cm')}. "
        "Allowed: nm, um, eV, 1/cm, THz"
    )


def _as_shares(traces: list[Trace], notes: str) -> tuple[list[Array], str]:
    """From 0 to 1, and how they were written."""
    is_stated = [x.has_signs or re.search(r"(?i)%|per ?cent", x.name) for x in traces]
    is_large = max(np.nanmax(x.values) for x in traces) > LARGEST_SHARE
    is_implied = (is_large or _IN_PER_CENT.search(notes)) and not any(is_stated)
    in_per_cent = [bool(each or is_implied) for each in is_stated]
    shares = [x.values / 100**y for x, y in zip(traces, in_per_cent, strict=True)]
    if all(in_per_cent):
        return shares, "in per cent"
    return shares, "partly in per cent" if any(in_per_cent) else "as shares"


def _values(key: str, traces: list[Trace], notes: str) -> tuple[list[Array], str]:
    """In the unit of their reading, and how they were read."""
    plain = [spectrum_words.in_plain_unit(each.name, key, each.values) for each in traces]
    values, how = [each for each, _ in plain], READINGS[key].words or key
    if key in SHARES:
        converted = [x._replace(values=y) for x, y in zip(traces, values, strict=True)]
        values, written = _as_shares(converted, notes)
        how = f"{key} {written}"
    if traces[0].name == "cd_nm2":
        how = "CD as a difference of cross sections"
    return values, ", ".join(dict.fromkeys([how, *(each for _, each in plain if each)]))


def _doubts(key: str, values: list[Array], name: str, notes: str) -> list[str]:
    """Of values that no instrument measures, and of rows that are lost."""
    doubts, rows = [], len(values[0])
    reach = max(np.nanquantile(np.abs(each), 1 - _WILD_SHARE) for each in values)
    if reach > READINGS[key].largest:
        doubts.append(
            f"{name} holds values such as {reach:.3g} for {key}, which cannot pass "
            f"{READINGS[key].largest:g}. Check their unit. If they are something else, "
            f"{_how_to_say('counts')}."
        )
    if (stated := _POINTS.search(notes)) and rows < int(stated[1]):
        doubts.append(f"{name} has {rows} rows, but its header says {stated[1]}. Is it cut short?")
    return doubts


def _labels(traces: list[Trace], file_name: str) -> list[str]:
    """Equal headings are numbered."""
    if len(traces) == 1:
        return [file_name]
    has_one_name = len({each.name for each in traces}) == 1
    titles = [each.sample or each.name if has_one_name else _title(each) for each in traces]
    counts, seen = Counter(titles), Counter[str]()
    labels = []
    for title in titles:
        seen[title] += 1
        labels.append(f"{title} {seen[title]}".strip() if counts[title] > 1 or not title else title)
    return [f"{file_name}, {each}" for each in labels]


def _on_one_axis(axes: list[Array], curves: list[Array]) -> tuple[Array, list[Array]]:
    """Rising. A curve is NaN where only others have values."""
    if all(np.array_equal(each, axes[0]) for each in axes):
        rising = np.argsort(axes[0], kind="stable")
        return axes[0][rising], [each[rising] for each in curves]
    union = np.unique(np.concatenate(axes))
    spread = np.full((len(curves), len(union)), np.nan)
    for row, axis, values in zip(spread, axes, curves, strict=True):
        row[np.searchsorted(union, axis)] = values
    return union, list(spread)


def _measurement(key: str, traces: list[Trace], name: str, notes: str, unit: str) -> Measurement:
    for trace in traces:
        if trace.fault:
            raise InputError(trace.fault)
        if trace.axis.min() <= 0:
            raise InputError(f"its axis reaches {trace.axis.min():g}; allowed: positive numbers")
    units = [(unit, "as given") if unit else _axis_unit(each, name) for each in traces]
    axes = [
        Column("axis", x).wavelength_nm(each.axis)
        for (x, _), each in zip(units, traces, strict=True)
    ]
    over, warnings = Column("axis", units[0][0]), []
    if "guess" in units[0][1] and not _IN_PER_CENT.search(notes):
        warnings.append(f"{name} does not name its axis, which was taken to be in {over}.")
    if not key:
        key = _guessed_key(traces)
        warnings.append(
            f"{name} does not say what its values are. They were taken as {key}; if they are "
            f"not, {_how_to_say('absorbance')}."
        )
    values, how = _values(key, traces, notes)
    warnings += _doubts(key, values, name, notes)
    if filtered := [each for each in traces if spectrum_words.names_polarisers(each.name)]:
        warnings.append(
            f"{name} names a linear polariser or an analyser, in {_listed(filtered)}. Such a curve "
            "is compared with all the power of unpolarised light, or for T_LL and T_RR with all "
            "the power of that helicity."
        )
    curves = [READINGS[key].factor * each for each in values]
    if key == "absorbance":
        curves = [10 ** -each.clip(-1, 30) for each in values]
    wavelength_nm, curves = _on_one_axis(axes, curves)
    labels = _labels(traces, name)
    # A file's own name may tell of the helices' hand, so only these two words count there.
    of_file = state_named(" ".join(re.findall(r"(?i)[lr]cp", name)))
    states = [state_named(each.name) or state_named(each.sample) or of_file for each in traces]

    source = f"{len(wavelength_nm)} rows of {how}, over {over} {units[0][1]}"
    if any(each.name for each in traces):
        source += f", from {_listed(traces)}"
    if any(states):
        lights = {"plus": "left-circular", "minus": "right-circular", "": "unpolarised"}
        source += f", for {' and '.join(dict.fromkeys(lights.get(x, x) for x in states))} light"
    quantity = "transmittance" if key == "absorbance" else READINGS[key].quantity
    return Measurement(
        wavelength_nm,
        dict(zip(labels, curves, strict=True)),
        quantity,
        source,
        dict(zip(labels, states, strict=True)),
        warnings=tuple(warnings),
    )


def parse_spectrum(
    text: str,
    name: str,
    quantity: str | None = None,
    unit: str | None = None,
    columns: str | Sequence[str] = (),
) -> Measurement:
    """`load_spectrum` for a file's text. Its warnings are only in the result."""
    key = "" if quantity is None else spectrum_words.chosen_reading(quantity)
    unit = "" if unit is None else spectrum_words.chosen_unit(unit)
    traces, notes = (jcamp_traces(text), "") if is_jcamp(text) else table_traces(text)
    traces = [each for each in traces if np.isfinite(each.values).any()]
    if not traces:
        raise InputError("it has no column of values beside the wavelengths")
    groups = _chosen(traces, name, [columns] if isinstance(columns, str) else columns, key)
    first, *others = (_measurement(*each, name, notes, unit) for each in groups.items())

    source = "; and ".join(each.source for each in (first, *others))
    taken = {(x.name, x.sample, x.number) for each in groups.values() for x in each}
    if left := [x for x in traces if (x.name, x.sample, x.number) not in taken]:
        source += f"; left out: {_listed(left)}"
    return replace(first, source=source, others=tuple(others))


def read_spectrum(path: PathLike, *how: object) -> Measurement:
    """`parse_spectrum` for a file."""
    with naming(path):
        return parse_spectrum(read_text(path), Path(path).name, *how)  # type: ignore[arg-type]


def load_spectrum(
    path: PathLike,
    quantity: str | None = None,
    unit: str | None = None,
    columns: str | Sequence[str] = (),
) -> Measurement:
    """Read a spectrometer's text export. Its `source` says how it was read, and a guess warns.

    Where the file does not say, give the `quantity` of its values, the `unit` of its axis, or the
    names of the `columns` to take.
    """
    found = read_spectrum(path, quantity, unit, columns)
    for warning in found.warnings:
        warn(warning)
    return found
