"""From a certificate's text to a verdict. The verdict is computed: a certificate states none."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from flint import fmpq

from .bound import check_bound
from .errors import InputError, Rejected
from .exclusion import Excluded, check_exclusion
from .fields import Json, entries, parse_json, record, table
from .labels import Labels
from .limits import metered
from .point import check_point
from .problem import VERSION, WORST_COST, WORST_OBJECTIVE, Model, read_model
from .sets import check_sets

FORMAT = "certbp"
_KERNEL = object()


class Exclusion(NamedTuple):
    """No feasible point in `region` is better than `bound`. If that is None, the region holds no feasible point."""

    region: dict[str, tuple[Fraction | None, Fraction | None]]
    bound: Fraction | None
    reason: str


class Checked:
    """What the checker accepted. `lower` and `upper` enclose the optimum in the problem's own sense."""

    status: str  # optimal, bounded, infeasible, unbounded, unknown or rejected
    lower: Fraction | None = None
    upper: Fraction | None = None
    point: dict[str, Fraction] | None = None  # exactly feasible
    form: str | None = None
    ray: dict[str, Fraction] | None = None  # from `point`, when unbounded
    curve: dict[str, str] | None = None  # in place of `ray`: what is added to `point`, as a function of _t >= 0
    near: dict[str, Fraction] | None = None  # in place of `point`: a feasible point lies within `radius` of this
    radius: Fraction | None = None
    unknowns: tuple[str, ...] = ()  # the variables that may differ from `near`
    exclusions: tuple[Exclusion, ...] = ()
    reason: str | None = None  # why it was rejected
    worst_cases: tuple[str, ...] = ()  # the hidden variable of each objective that has parameters
    labels: Labels = Labels()  # all the above is by the names of the problem; these are the ones to show

    def __init__(self, maker: object, **facts: Any) -> None:
        if maker is not _KERNEL:
            raise TypeError("only the checker makes one of these: call verify")
        vars(self).update(facts)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a verdict cannot be changed")


def read_certificate(source: str) -> Json:
    document = table(parse_json(source), "the certificate")
    if document.get("format") != FORMAT:
        raise InputError(f'not a certbp certificate: it lacks "format": "{FORMAT}"')
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise InputError("version: expected a positive integer")
    if version > VERSION:
        raise InputError(f"format version {version} is newer than {VERSION}, the newest that this certbp reads")
    return record(
        document, "the certificate", ["format", "version", "problem"], ["sets", "proof", "point", "exclusions"]
    )


def verify(source: str, about: Model | None = None, where: Callable[[str, Model, Model], str] | None = None) -> Checked:
    """Check a certificate, which must be about the problem `about` if one is given. Raises InputError if unusable.

    `where` words how two problems differ in a part of their meaning. It has no say in the verdict.
    """
    with metered(len(source)):
        document = read_certificate(source)
        model = read_model(document["problem"], "problem.", document["version"])
        try:
            if about is not None:
                expected = about.meaning()
                for part, found in model.meaning().items():
                    if found != expected[part]:
                        detail = f": {where(part, model, about)}" if where else ""
                        raise Rejected(f"the certificate is about another problem: they differ in the {part}{detail}")
            return _conclude(model, document)
        except Rejected as rejection:
            return Checked(_KERNEL, status="rejected", reason=str(rejection), labels=model.labels)


def _conclude(model: Model, document: Json) -> Checked:
    members = check_sets(model.sets, document.get("sets", []), "sets")
    sign = -1 if model.maximize else 1
    listed = entries(document.get("exclusions", []), "exclusions")
    found: dict[str, Any] = {
        "exclusions": tuple(_public(check_exclusion(model, *entry, members), sign) for entry in listed)
    }
    proved_side, reached_side = ("upper", "lower") if model.maximize else ("lower", "upper")
    status = "unknown"
    if "proof" in document:
        bound = check_bound(model, document["proof"], "proof", members)
        found["form"] = document["proof"]["form"]
        status, found[proved_side] = ("infeasible", None) if bound is None else ("bounded", _fraction(sign * bound))
    if "point" in document:
        reached = check_point(model, document["point"], "point", members)
        if reached.radius is None:
            found["point"] = _fractions(reached.values)
        else:
            found["near"], found["radius"] = _fractions(reached.values), _fraction(reached.radius)
            found["unknowns"] = reached.unknowns
        if reached.ray is not None:
            status, found["ray"] = "unbounded", _fractions(reached.ray)
        elif reached.curve is not None:
            status, found["curve"] = "unbounded", reached.curve
        else:
            found[reached_side] = _fraction(sign * reached.value)
            status = "optimal" if found.get("lower") == found.get("upper") else "bounded"
    found["worst_cases"] = tuple(name for name in (WORST_OBJECTIVE, WORST_COST) if name in model.variables)
    return Checked(_KERNEL, status=status, labels=model.labels, **found)


def _fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def _fractions(values: Mapping[str, fmpq]) -> dict[str, Fraction]:
    return {name: _fraction(value) for name, value in values.items()}


def _public(excluded: Excluded, sign: int) -> Exclusion:
    def end(value: fmpq | None, factor: int = 1) -> Fraction | None:
        return None if value is None else _fraction(factor * value)

    region = {name: (end(low), end(high)) for name, (low, high) in excluded.region.items()}
    return Exclusion(region, end(excluded.bound, sign), excluded.reason)
