"""Several wires in one cell: what each brings along, and what it takes from the first."""

from dataclasses import replace
from typing import TYPE_CHECKING

from nanowire_lab.errors import InputError, brief
from nanowire_lab.structure import parts
from nanowire_lab.structure.frames import strand_rotations
from nanowire_lab.structure.wire import Wire

if TYPE_CHECKING:
    from nanowire_lab.structure.design import Design

# The fields of a design that only the full-wave model takes.
WIRE_FIELDS = ("ends", "coats", "end_diameter_nm")
CELL_FIELDS = ("substrate", "layers", "lift_nm", "period_nm", "lattice", "strands", "others")
# What a design brings along when it joins another's cell.
_OWN_FIELDS = ("wire", "material", "loss_factor", "cross_section", "thickness_nm", *WIRE_FIELDS)


def checked_others(first: "Design") -> "tuple[Wire | Design, ...]":
    """Its others, one for each wire: a design that joins brings all wires of its own cell."""
    given = first.others
    is_list = isinstance(given, tuple | list)
    if not (is_list and all(isinstance(each, Wire | type(first)) for each in given)):
        raise InputError(f"the others are {brief(given)}; allowed: a list of wires or designs")

    others: list[Wire | Design] = []
    for each in given:
        others += [each] if isinstance(each, Wire) else _freed(each)
    coats = [first.coats if isinstance(each, Wire) else each.coats for each in (first, *others)]
    parts.check_body_count(first.strands * sum(1 + len(each) for each in coats))
    return tuple(others)


def _freed(design: "Design") -> "list[Design]":
    """Each wire in its cell, and each strand of those, as a free design of its own."""
    free = {name: getattr(type(design), name) for name in CELL_FIELDS}
    if all(getattr(design, name) == usual for name, usual in free.items()):
        return [design]
    return [
        replace(each, wire=each.wire.turned(rotation), **free)
        for rotation in strand_rotations(design.strands)
        for each in design.wires
    ]


def in_cell_of(first: "Design", joining: "Wire | Design") -> "Design":
    """The design that has only the joining wire, in the first one's surroundings."""
    if isinstance(joining, Wire):
        return replace(first, others=(), wire=joining)
    return replace(first, others=(), **{name: getattr(joining, name) for name in _OWN_FIELDS})
