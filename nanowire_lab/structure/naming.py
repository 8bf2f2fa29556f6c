"""A few words that tell one design from another."""

import numpy as np

from nanowire_lab.structure.design import Design
from nanowire_lab.structure.dimensions import DIMENSIONS
from nanowire_lab.structure.light import Light

# A wire is straight if its ends lie within this share of its length apart.
_STRAIGHT = 1e-6
_OF_HELIX = ("radius", "end_radius", "pitch", "turns")


def is_straight(design: Design) -> bool:
    """Of its first wire."""
    first, last = design.wire.points_nm[[0, -1]]
    return bool(np.linalg.norm(last - first) > (1 - _STRAIGHT) * design.wire.length_nm)


def shape_name(design: Design) -> str:
    """Such as "left-handed helix"."""
    if design.helix is None:
        return "rod" if is_straight(design) else "wire"
    return f"{'left' if design.helix.pitch_nm < 0 else 'right'}-handed helix"


def size_words(keyword: str, value: float) -> str:
    """Such as "pitch 150 nm". The sign of a pitch is in the `shape_name`."""
    dimension = DIMENSIONS[keyword]
    return f"{dimension.label} {abs(value):.4g} {dimension.unit}".strip()


def helix_words(design: Design) -> list[str]:
    """Its hand and its sizes, if it is a helix."""
    sizes = [size_words(x, y) for x, y in design.dimensions.items() if x in _OF_HELIX]
    return [shape_name(design), *sizes] if sizes else []


def _light_name(light: Light) -> str:
    polar, azimuth = light.angles_degrees
    if polar is None:
        return str(light)
    return f"light at {polar:.4g}°" + f", azimuth {azimuth:.4g}°" * bool(azimuth)


def _traits(design: Design) -> dict[str, str]:
    """By their kinds, the most telling first."""
    sizes = {name: size_words(name, value) for name, value in design.dimensions.items()}
    below, coats = (
        " and ".join(each.name for each in materials)
        for materials in (design.materials_below, design.wire_materials[1:])
    )
    return {
        "material": design.material.name,
        "shape": shape_name(design),
        "step": f"step {design.steps}",
        "below": f"on {below}" if below else "no substrate",
        "coats": f"under {coats}" if coats else "no coat",
        "lattice": f"{design.lattice} lattice" if design.is_array else "no lattice",
        **sizes,
        "ends": f"{design.ends} ends",
        "wires": f"{design.strands * len(design.wires)} to a cell",
        "section": f"{design.cross_section.shape} of ratio {design.aspect_ratio:.3g}",
        "light": _light_name(design.light),
        "bench": ", ".join(design.light.bench_words) or "one plane wave",
        "model": f"{design.model} model",
    }


def differences(design: Design, other: Design) -> list[str]:
    """What the first has where the other has something else."""
    own, others = _traits(design), _traits(other)
    differing = {kind: words for kind, words in own.items() if others.get(kind, words) != words}
    if differing.keys() & {*_OF_HELIX, "shape", "step"}:
        # The length follows from those.
        differing.pop("length", None)
    return list(differing.values())
