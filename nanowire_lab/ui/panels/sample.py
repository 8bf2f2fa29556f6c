"""The controls for what surrounds a wire: a substrate, a layer, a lattice and other strands."""

from dataclasses import replace

from nanowire_lab.optimisation.goals import with_possible_goal
from nanowire_lab.optimisation.unknowns import varies_period
from nanowire_lab.structure.design import FULL_WAVE, Design
from nanowire_lab.structure.dimensions import LAYER, LIFT, PERIOD
from nanowire_lab.structure.materials import Material
from nanowire_lab.structure.parts import LATTICES, Layer
from nanowire_lab.structure.surroundings import without_lattice
from nanowire_lab.ui.panels.light import material_menu
from nanowire_lab.ui.panels.sizes import dimension_slider, suited_scale
from nanowire_lab.ui.panels.workplace import Workplace
from nanowire_lab.ui.state.banners import Remedy
from nanowire_lab.ui.state.tasks import POLARISER
from nanowire_lab.ui.widgets import quantities
from nanowire_lab.ui.widgets.controls import check, menu, named, slider
from nanowire_lab.ui.widgets.form import Control
from nanowire_lab.ui.widgets.scale import Scale

_SUBSTRATES = ("glass", "fused-silica", "sapphire", "silicon", "calcium-fluoride")
_LAYERS = ("ito", "titania", "fused-silica", "pmma", "gold", "silver")
_FIRST_LAYER_NM = 50.0


def _below(place: Workplace) -> list[Control]:
    session, needs_lattice = place.session, place.desk.task is POLARISER
    # The sample that was last dissolved, by the number of its opening.
    dissolved: dict[int, Design] = {}

    def settle_again(before: Design, substrate: Material) -> None:
        names = "layers", "lift_nm", "period_nm", "lattice"
        design = replace(
            place.design, substrate=substrate, **{x: getattr(before, x) for x in names}
        )
        kept = {"goal": before.settings.goal, "incidence": before.settings.incidence}
        session.change(design.with_settings(replace(design.settings, **kept)))  # type: ignore[arg-type]

    def dissolve() -> None:
        dissolved.clear()
        dissolved[session.openings] = place.design
        design = replace(without_lattice(place.design), substrate=None, layers=(), lift_nm=0)
        design = with_possible_goal(design)
        with session.undoable():
            session.change(design.with_settings(replace(design.settings, incidence=None)))
        in_water = Remedy(
            "Make the host water", lambda: place.field("host_permittivity")[1]("water")
        )
        words = "A solution: single wires, averaged over all their orientations."
        place.tell(words, in_water if design.host_permittivity == 1 else None)

    def set_substrate(material: Material | None) -> None:
        if material is None and not needs_lattice:
            dissolve()
        elif material and place.design.is_free and session.openings in dissolved:
            settle_again(dissolved[session.openings], material)
        else:
            session.change_fields(substrate=material)

    def layers() -> tuple[Layer, ...]:
        return place.design.layers

    def set_top(material: Material | None) -> None:
        thickness_nm = LAYER.read(place.design) or _FIRST_LAYER_NM
        new = () if material is None else ((material, thickness_nm),)
        session.change_fields(layers=new + layers()[1:])

    def no_substrate() -> str:
        stands_free = place.design.is_array and not place.design.substrate
        return "none" if needs_lattice or stands_free else "none: a solution"

    layer = lambda: layers()[0].material if layers() else None, set_top
    return [
        material_menu(
            "substrate",
            "Substrate",
            _SUBSTRATES,
            (lambda: place.design.substrate, set_substrate),
            no_substrate,
        ),
        material_menu("layer", "Layer on it", _LAYERS, layer, lambda: "none").only(
            lambda: place.design.has_substrate
        ),
        dimension_slider(place, LAYER),
        dimension_slider(place, LIFT),
    ]


def _lattice(place: Workplace) -> list[Control]:
    session = place.session

    def period(axis: int) -> float | None:
        return place.design.period_nm[axis] if place.design.period_nm else None

    def set_period(period_nm: float | None) -> None:
        design = place.design
        design = design.with_settings(replace(design.settings, vary_period=False))
        if period_nm is None:
            session.change(with_possible_goal(without_lattice(design)))
        elif design.is_array:
            session.change(design.with_dimensions(period=period_nm))
        else:
            session.change(replace(design, period_nm=(period_nm, period_nm)))

    def set_lattice(lattice: str) -> None:
        session.change_fields(lattice=lattice, period_nm=period(0))

    no_lattice = None if place.desk.task is POLARISER else (None, "no lattice")
    of_arrays = (
        check(
            "vary-period",
            "Let a run choose the period",
            (lambda: varies_period(place.design), place.setting("vary_period")[1]),
        ).only(lambda: place.desk.optimises),
        menu("lattice", "Lattice", named(*LATTICES), (lambda: place.design.lattice, set_lattice)),
        slider(
            "period-y",
            "Period along y",
            lambda: suited_scale(place.design, PERIOD.usual),
            (lambda: period(1), lambda nm: session.change_fields(period_nm=(period(0), nm))),
            unit="nm",
        ).only(lambda: place.design.lattice == LATTICES[0]),
    )
    return [
        slider(
            "period",
            "Period",
            lambda: replace(suited_scale(place.design, PERIOD.usual), off=no_lattice),
            (lambda: period(0), set_period),
            unit="nm",
        ),
        *(each.only(lambda: place.design.is_array) for each in of_arrays),
    ]


def sample_controls(place: Workplace) -> list[Control]:
    """Only the full-wave model takes them."""
    read_strands, write_strands = place.field("strands")
    strands = read_strands, lambda count: write_strands(quantities.whole(count))
    controls = [
        *_below(place),
        *_lattice(place),
        slider("strands", "Strands", Scale(1, 6, 1), strands),
        menu("ends", "Ends", named("flat", "round"), place.field("ends")).only(
            lambda: place.design.cross_section.is_round
        ),
    ]
    return [each.only(lambda: place.design.model == FULL_WAVE) for each in controls]
