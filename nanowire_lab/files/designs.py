"""Designs as versioned JSON. docs/formats.md describes the keys."""

import json
import re
from collections.abc import Callable
from dataclasses import asdict, fields
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from nanowire_lab.errors import InputError, brief, option
from nanowire_lab.files.coordinates import parse_wire
from nanowire_lab.files.storage import PathLike, naming, read_text
from nanowire_lab.scattering.evaluation import evaluate
from nanowire_lab.scattering.score import MEASURES
from nanowire_lab.structure.cross_sections import CrossSection
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.light import Light
from nanowire_lab.structure.materials import Material, Mixture, mixed
from nanowire_lab.structure.materials import material as named_material
from nanowire_lab.structure.parts import Layer
from nanowire_lab.structure.settings import Settings
from nanowire_lab.structure.wire import Wire

_HEAD_CHARACTERS = 20_000
FORMAT, VERSION = "nanowire-lab-design", 4
# The keys that each version added, with the values that leave an older design as it was.
ADDED: dict[int, dict[str, Any]] = {
    2: {
        "model": "leading-order",
        "loss_factor": 1.0,
        "settings": {"goal": "chirality"}
        | dict.fromkeys(("incidence", "vary_length", "box_nm", "gap_nm", "rise_degrees")),
    },
    3: {
        "substrate": None,
        "layers": [],
        "lift_nm": 0.0,
        "period_nm": None,
        "lattice": "rectangular",
        "strands": 1,
        "ends": "flat",
        "settings": dict.fromkeys(("height_nm", "extinction_ratio", "leak_weight", "vary_period")),
    },
    4: {
        "coats": [],
        "end_diameter_nm": None,
        "others": [],
        "settings": dict.fromkeys(("bend_nm", "steepest_degrees", "patience")),
    },
}


def _material_record(material: Material) -> dict[str, object]:
    record: dict[str, object] = {"name": material.name, "source": material.source}
    if material.mixture is not None:
        grains, matrix, fraction = material.mixture
        parts = {"grains": _material_record(grains), "matrix": _material_record(matrix)}
        return record | {"fraction": fraction} | parts
    if material.constant is not None:
        return record | {"eps_re": material.constant.real, "eps_im": material.constant.imag}
    index = material.refractive_index
    return record | {"wavelength_nm": material.wavelength_nm, "n": index.real, "k": index.imag}


def _material(record: dict[str, Any] | str | float) -> Material:
    if isinstance(record, str | float | int):
        # Somebody has written a name or a permittivity into the file.
        return named_material(record)
    if "fraction" in record:
        grains, matrix = _material(record["grains"]), _material(record["matrix"])
        return mixed(Mixture(grains, matrix, record["fraction"]))
    name, source = str(record["name"]), str(record["source"])
    if "eps_re" in record:
        return Material(name, constant=complex(record["eps_re"], record["eps_im"]), source=source)
    n, k = np.array([record["n"], record["k"]], dtype=float)
    return Material(name, record["wavelength_nm"], n + 1j * k, source=source)


def _layer_records(layers: tuple[Layer, ...]) -> list[dict[str, object]]:
    return [{"thickness_nm": nm, "material": _material_record(each)} for each, nm in layers]


def _layers(records: list[dict[str, Any]]) -> list[Layer]:
    return [Layer(_material(each["material"]), each["thickness_nm"]) for each in records]


def _or_none(convert: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda value: None if value is None else convert(value)


def _wire_record(wire: Wire) -> dict[str, object]:
    return {"parameter": wire.parameter, "points_nm": wire.points_nm, "normals": wire.normals}


def _wire(record: dict[str, Any]) -> Wire:
    return Wire(record["points_nm"], record["normals"], record["parameter"])


def _other_records(others: tuple[Wire | Design, ...]) -> list[dict[str, object]]:
    """A curve has only the key of its wire. A design has all of its own."""
    return [
        {"wire": _wire_record(each)} if isinstance(each, Wire) else design_record(each)
        for each in others
    ]


def _others(records: list[dict[str, Any]]) -> list[Wire | Design]:
    return [
        _wire(each["wire"]) if list(each) == ["wire"] else from_record(each) for each in records
    ]


def _values(kind: Any, record: dict[str, Any]) -> dict[str, Any]:
    """Those of a dataclass's fields. Other programs may write the whole number 3000 as 3000.0."""
    values = {}
    for field in fields(kind):
        value = record[field.name]
        is_count = field.type in (int, int | None) and isinstance(value, float)
        values[field.name] = int(value) if is_count and value.is_integer() else value
    return values


def _whole(kind: Any, record: dict[str, Any]) -> Any:
    """Build a dataclass from all of its fields: a default may differ between releases."""
    return kind(**record | _values(kind, record))


def _settings(record: dict[str, Any]) -> Settings:
    """Light that is more than a direction has keys of its own."""
    if isinstance(light := record["incidence"], dict):
        record = record | {"incidence": _whole(Light, light)}
    return _whole(Settings, record)


class _Codec(NamedTuple):
    write: Callable[[Any], object]
    read: Callable[[Any], Any]


# The fields of a design that JSON does not hold as they are, in the order of the file.
_CODECS = {
    "cross_section": _Codec(asdict, partial(_whole, CrossSection)),
    "settings": _Codec(asdict, _settings),
    "material": _Codec(_material_record, _material),
    "substrate": _Codec(_or_none(_material_record), _or_none(_material)),
    "layers": _Codec(_layer_records, _layers),
    "coats": _Codec(_layer_records, _layers),
    "wire": _Codec(_wire_record, _wire),
    "others": _Codec(_other_records, _others),
}
# A file begins with these, and goes on with the design's other plain fields.
_FIRST_KEYS = ("note", "model", "steps")


def design_record(design: Design) -> dict[str, object]:
    """Every field of a design, for `to_json`."""
    plain = [field.name for field in fields(design) if field.name not in _CODECS]
    return {
        "format": FORMAT,
        "version": VERSION,
        **{name: getattr(design, name) for name in (*_FIRST_KEYS, *plain)},
        **{name: codec.write(getattr(design, name)) for name, codec in _CODECS.items()},
    }


def to_json(record: dict[str, object]) -> bytes:
    """JSON with one line for each key, so that the head of a file can be read."""
    lines = [
        f"  {json.dumps(key)}: {json.dumps(value, default=lambda x: x.tolist(), allow_nan=False)}"
        for key, value in record.items()
    ]
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def design_json(design: Design) -> bytes:
    """A design's file. A free wire's score is there for the reader, and is never read back."""
    if design.kind not in MEASURES["JHS"].kinds:
        return to_json(design_record(design))
    try:
        score = evaluate(design, incidence=design.light)
    except InputError:
        # A wire that its model refuses is still worth keeping.
        return to_json(design_record(design))
    summary = {name: getattr(score, name) for name in ("J2", "JHS", "helicity", "buildable")}
    return to_json({"format": FORMAT, "version": VERSION, "score": summary} | design_record(design))


def migrated(record: Any) -> dict[str, Any]:
    """A record of any format version, as one of the present version."""
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise InputError(f'this is not a design: its "format" is not "{FORMAT}"')
    if (version := record.get("version")) not in range(1, VERSION + 1):
        raise InputError(
            f"its format version is {brief(record.get('version'))}; this Nanowire Lab reads "
            f"versions 1 to {VERSION}. A newer file needs a newer release"
        )
    for later in range(int(version) + 1, VERSION + 1):  # type: ignore[arg-type]
        record = _merged(ADDED[later], record)
    return record | {"version": VERSION}


def without_added_keys(record: dict[str, Any]) -> dict[str, Any]:
    """What format version 1 would have held of a record."""
    for added in ADDED.values():
        record = _without(added, record)
    return record | {"version": 1}


def _without(added: dict[str, Any], record: dict[str, Any]) -> dict[str, Any]:
    kept = {}
    for key, value in record.items():
        if isinstance(added.get(key), dict):
            kept[key] = _without(added[key], value)
        elif key not in added:
            kept[key] = value
    return kept


def from_record(record: Any) -> Design:
    """The inverse of `design_record`."""
    record, part = migrated(record), "design"
    try:
        values = _values(Design, record)
        for part, codec in _CODECS.items():
            values[part] = codec.read(values[part])
        part = "design"
        values["note"] = str(values["note"])
        return Design(**values)
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"the key {error} is missing") from None
    except (TypeError, ValueError, OverflowError, RecursionError) as error:
        raise InputError(f"its {part} is malformed: {str(error)[:120]}") from None


def _merged(defaults: Any, record: Any) -> Any:
    if not (isinstance(defaults, dict) and isinstance(record, dict)):
        return record
    return defaults | {key: _merged(defaults.get(key), value) for key, value in record.items()}


def _without_heading(text: str) -> str:
    """Comments on top become blank lines, so that an error still names the right line."""
    heading = re.match(r"(?s)(?:\s*(?:(?:#|%|!|//)[^\n]*|/\*.*?\*/))*", text)
    assert heading is not None
    return "\n" * heading[0].count("\n") + text[heading.end() :]


def parse_json(text: str) -> Any:
    """JSON, or a one-line complaint."""
    try:
        return json.loads(_without_heading(text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"broken JSON: {error}") from None


def load(path: PathLike) -> Design:
    """Read a design that `save` wrote."""
    with naming(path):
        return from_record(parse_json(read_text(path)))


def is_json(text: str) -> bool:
    """Whether a text is JSON with named keys. A list of bare points, in any brackets, is not."""
    head = _without_heading(text[:_HEAD_CHARACTERS]).lstrip()
    return (
        f'"{FORMAT}"' in head or re.match(r'\[?\s*\{(?![\s{]*[-+.\d])|\[\s*["\]]', head) is not None
    )


def parse_shape(text: str, unit: str | None = None) -> Design | Wire:
    """A design if the text is JSON, and otherwise a curve, in this unit if one is given."""
    if not is_json(text):
        return parse_wire(text, unit)
    if unit is not None:
        raise InputError(f"a design is always in nm; leave out {option('unit')}")
    return from_record(parse_json(text))


def load_shape(path: PathLike, unit: str | None = None) -> Design | Wire:
    """`parse_shape` for a file."""
    with naming(path):
        return parse_shape(read_text(path), unit)
