"""A system in the coordinates and units that suit its programs, and the precision that those programs need."""

from collections.abc import Sequence
from functools import cached_property

from flint import fmpq

from ..conic.rounding.precise import Precision
from ..conic.templates import Template, Templates
from ..exact.rationals import exponent, on_grid, power_of_two
from ..exact.systems import Coordinates, System, along_leading_factors, typical_sizes
from ..nlp.located import axis_sizes
from ..nlp.minimiser import Minimiser, Point

SAME_COORDINATE = power_of_two(-20)  # relative: minimisers that agree this well share a coordinate
SHORT_BITS = 64  # a centre's coordinate that is longer gets rounded, since it enters every coefficient
CENTRE_BITS = 24  # to which it is rounded: the square of the error is then below what doubles resolve
MOST_CENTRED_TERMS = 20_000  # of the objective; with more, moving the origin costs more than a solve
CENTRED_TERMS_PER_VARIABLE = 10  # may come on top: in so sparse a problem, the solve grows as fast as they do
SWAYED_BITS = 40  # between two estimates of a variable's size: more than any model in sensible units shows

# An attempt's difficulty is the bits by which its margin may lie below its largest coefficient.
BITS_PER_DEGREE = 1.3  # monomials come closer to dependent by 1 + sqrt 2 with each degree
DOUBLES_MAY_FAIL = 34  # a solver in doubles resolves about ten digits
DOUBLES_FAIL = 50  # so one solve is all that they get, where more precision can be afforded
DEPTH_FACTOR, SPARE_DEPTH = 1.5, 48  # the precise solver goes this far, to see a face behind a thin interior
CASUAL_SECONDS, NEEDED_SECONDS = 2.0, 40.0  # predicted for one precise solve: where doubles may fail, and where they do


class View:
    """The system in one choice of coordinates."""

    def __init__(self, system: System, coordinates: Coordinates) -> None:
        self.coordinates, self.system = coordinates, system.substitute(coordinates.forward)
        self.templates = Templates(self.system)

    @cached_property
    def _typical_sizes(self) -> dict[str, float]:
        return typical_sizes(self.system)

    @cached_property
    def axis_sizes(self) -> dict[str, float]:
        return axis_sizes(self.system, self._typical_sizes)

    @cached_property
    def sizes(self) -> dict[str, float]:
        """Those that even out the terms, unless a few extreme terms have pulled them far off."""
        is_swayed = any(abs(size - self.axis_sizes[name]) > SWAYED_BITS for name, size in self._typical_sizes.items())
        return self.axis_sizes if is_swayed else self._typical_sizes

    def difficulty(self, template: Template, room: fmpq) -> float:
        """Of proving a bound that lies `room` below the minimum."""
        sizes, terms = self.axis_sizes, self.system.objective.terms
        largest = max((exponent(c) + sum(sizes[name] for name in m) for m, c in terms.items() if m), default=0)
        return max(largest - exponent(room), 0) + BITS_PER_DEGREE * template.degree


class Views:
    def __init__(self, system: System) -> None:
        self.system = system
        self._axes = Coordinates() if system.generators else along_leading_factors(system.objective)
        self._by_center: dict[str, View] = {}

    @property
    def uncentred(self) -> View:
        return self._about({})

    def _about(self, center: Point) -> View:
        if (key := str(center)) not in self._by_center:
            self._by_center[key] = View(self.system, self._axes.centred(center))
        return self._by_center[key]

    def centred(self, minimisers: Sequence[Minimiser], bits: int = CENTRE_BITS) -> View:
        """About the coordinates that all the minimisers share. Moving the others would spoil any symmetry."""
        most_terms = MOST_CENTRED_TERMS + CENTRED_TERMS_PER_VARIABLE * len(self.system.variables)
        if not minimisers or len(self.system.objective.terms) > most_terms:
            return self.uncentred
        first, *others = [self._axes.locate(m.approximate) for m in minimisers]
        center = {
            name: value if value.height_bits() < SHORT_BITS else on_grid(value, power_of_two(-bits))
            for name, value in first.items()
            if all(abs(point[name] - value) <= SAME_COORDINATE * abs(value) for point in others)
        }
        return self._about({name: value for name, value in center.items() if value})

    def closely_centred(self, minimisers: Sequence[Minimiser], difficulty: float) -> View:
        """About a lone minimiser the tiny eigenvalue lies on the diagonal, where scaling shows it even to doubles."""
        # Off a minimiser the objective rises by the distance, or where no constraint holds it, by its square.
        return self.centred(minimisers, int(difficulty if self.system.generators else difficulty / 2))


def precision_for(difficulty: float) -> Precision | None:
    """None where doubles are enough."""
    if difficulty < DOUBLES_MAY_FAIL:
        return None
    seconds = NEEDED_SECONDS if difficulty >= DOUBLES_FAIL else CASUAL_SECONDS
    return Precision(int(DEPTH_FACTOR * difficulty) + SPARE_DEPTH, seconds)
