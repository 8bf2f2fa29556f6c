"""Designs as versioned JSON. docs/formats.md describes the keys."""

import json
import re
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from nanowire_lab.errors import InputError, brief
from nanowire_lab.files.coordinates import parse_wire
from nanowire_lab.files.storage import PathLike, naming, read_text
from nanowire_lab.scattering.evaluation import evaluate
from nanowire_lab.structure.cross_sections import CrossSection
from nanowire_lab.structure.design import Design
from nanowire_lab.structure.materials import Material
from nanowire_lab.structure.settings import Settings
from nanowire_lab.structure.wire import Wire

FORMAT, VERSION = "nanowire-lab-design", 1


def _material_record(material: Material) -> dict[str, object]:
    record: dict[str, object] = {"name": material.name, "source": material.source}
    if material.constant is not None:
        return record | {"eps_re": material.constant.real, "eps_im": material.constant.imag}
    index = material.refractive_index
    return record | {"wavelength_nm": material.wavelength_nm, "n": index.real, "k": index.imag}


def _material(record: dict[str, Any]) -> Material:
    name, source = str(record["name"]), str(record["source"])
    if "eps_re" in record:
        return Material(name, constant=complex(record["eps_re"], record["eps_im"]), source=source)
    n, k = np.array([record["n"], record["k"]], dtype=float)
    return Material(name, record["wavelength_nm"], n + 1j * k, source=source)


def design_record(design: Design) -> dict[str, object]:
    """All that defines a design, for `to_json`."""
    wire = design.wire
    return {
        "format": FORMAT,
        "version": VERSION,
        "note": design.note,
        "steps": design.steps,
        "frequency_thz": design.frequency_thz,
        "thickness_nm": design.thickness_nm,
        "host_permittivity": design.host_permittivity,
        "cross_section": asdict(design.cross_section),
        "settings": asdict(design.settings),
        "material": _material_record(design.material),
        "wire": {"parameter": wire.parameter, "points_nm": wire.points_nm, "normals": wire.normals},
    }


def to_json(record: dict[str, object]) -> bytes:
    """JSON with one line for each key, so that the head of a file can be read."""
    lines = [
        f"  {json.dumps(key)}: {json.dumps(value, default=lambda x: x.tolist(), allow_nan=False)}"
        for key, value in record.items()
    ]
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def design_json(design: Design) -> bytes:
    """A design's file. Its refined score is there for the reader, and is never read back."""
    score = evaluate(design)
    summary = {name: getattr(score, name) for name in ("J2", "JHS", "helicity", "buildable")}
    return to_json({"format": FORMAT, "version": VERSION, "score": summary} | design_record(design))


def from_record(record: Any) -> Design:
    """The inverse of `design_record`."""
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise InputError(f'this is not a design: its "format" is not "{FORMAT}"')
    if record.get("version") != VERSION:
        raise InputError(
            f"its format version is {brief(record.get('version'))}; this Nanowire Lab reads "
            f"version {VERSION}. A newer file needs a newer release"
        )
    part = "design"
    try:
        wire = Wire(*(record[part := "wire"][key] for key in ("points_nm", "normals", "parameter")))
        material = _material(record[part := "material"])
        section = _whole(CrossSection, record[part := "cross_section"])
        settings = _whole(Settings, record[part := "settings"])
        part = "design"
        return Design(
            wire,
            material,
            record["frequency_thz"],
            section,
            record["thickness_nm"],
            record["host_permittivity"],
            settings,
            record["steps"],
            str(record["note"]),
        )
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"the key {error} is missing") from None
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"its {part} is malformed: {str(error)[:120]}") from None


def _whole(kind: Any, record: dict[str, Any]) -> Any:
    """Build a dataclass from all of its fields: a default may differ between releases."""
    return kind(**{field.name: record[field.name] for field in fields(kind)} | record)


def parse_json(text: str) -> Any:
    """JSON, or a one-line complaint."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"broken JSON: {error}") from None


def load(path: PathLike) -> Design:
    """Read a design that `save` wrote."""
    with naming(path):
        return from_record(parse_json(read_text(path)))


def parse_shape(text: str) -> Design | Wire:
    """A design if the text is JSON, and otherwise a table of samples."""
    if re.match(r'\s*(\{|\[\s*[\[{"\d\]])', text):
        return from_record(parse_json(text))
    return parse_wire(text)


def load_shape(path: PathLike) -> Design | Wire:
    """`parse_shape` for a file."""
    with naming(path):
        return parse_shape(read_text(path))
