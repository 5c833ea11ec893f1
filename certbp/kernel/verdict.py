"""From a certificate's text to a verdict. The verdict is computed: a certificate states none."""

from collections.abc import Callable, Collection, Mapping, Sequence
from fractions import Fraction
from functools import cache, partial
from typing import Any, NamedTuple

from flint import fmpq

from .bound import TreeCheck, check_bound
from .division import Division, check_trees
from .errors import InputError, Rejected
from .exclusion import Excluded, check_exclusion
from .fields import Json, entries, parse_json, rational, record, table
from .labels import Labels
from .limits import metered, over_work, require, work_left
from .point import check_point
from .problem import VERSION, WORST_COST, WORST_OBJECTIVE, Model, read_model
from .quadratic import minimiser_hint
from .receipts import Receipt, Receipts
from .sealed import KERNEL, Sealed
from .sets import check_sets
from .stream import Source, Stream

FORMAT = "certbp"
Wording = Callable[[str, Model, Model], str]


class Exclusion(NamedTuple):
    """No feasible point in `region` is better than `bound`. If that is None, the region holds no feasible point."""

    region: dict[str, tuple[Fraction | None, Fraction | None]]
    bound: Fraction | None
    reason: str


class Checked(Sealed):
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


class Share(Sealed):
    """What one of several processes found. It is no verdict until `verdict_of` has them all."""

    number: int
    of: tuple[int, bytes]  # how many there are, and the digest of the text
    outcome: Json | InputError
    stopped_at: tuple[int, bool]  # the last task that was dealt, and whether it was another's
    work: int  # of its own tasks
    work_left: int


def read_certificate(source: str) -> Json:
    """All of it, with its steps as a list."""
    require("file_size", len(source))
    document = _document(Stream(source))
    proof = document.get("proof")
    if isinstance(proof, dict) and isinstance(proof.get("steps"), Stream):
        proof["steps"] = [parse_json(line.text) for line in proof["steps"]]
    return document


def _document(stream: Stream) -> Json:
    document = table(stream.document, "the certificate")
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


def verify(
    source: Source, about: Model | None = None, where: Wording | None = None, receipts: Collection[Receipt] = ()
) -> Checked:
    """Check a certificate, which must be about the problem `about` if one is given. Raises InputError if unusable.

    `where` words how two problems differ in a part of their meaning. Neither it nor `receipts` changes the verdict.
    """
    held = Receipts(receipts) if receipts else None
    stream = Stream(source, held.known_end if held else None)
    with metered(stream.size):
        return Checked(KERNEL, **_findings(stream, about, where, partial(check_trees, receipts=held)))


def verify_share(
    source: Source, number: int, count: int, about: Model | None = None, where: Wording | None = None
) -> Share:
    """The part of `verify` that falls to one of `count` processes, which are numbered from 0."""
    stream, division = Stream(source), Division(number, count)
    outcome: Json | InputError
    with metered(stream.size):
        try:
            outcome = _findings(stream, about, where, division.check_trees)
        except InputError as error:
            outcome = error
        progress = {"stopped_at": (division.tasks, not division.owns_task), "work": division.work}
        return Share(
            KERNEL, number=number, of=(count, stream.digest), outcome=outcome, work_left=work_left(), **progress
        )


def verdict_of(shares: Sequence[Share]) -> Checked:
    """What `verify` gives, from all the shares of one text."""
    if not shares or sorted(share.number for share in shares) != list(range(shares[0].of[0])):
        raise ValueError("a verdict needs each share once")
    if len({share.of for share in shares}) > 1:
        raise InputError("the file changed while it was being checked")
    failed = [s for s in shares if isinstance(s.outcome, InputError) or s.outcome["status"] == "rejected"]
    first = min(failed or shares, key=lambda share: share.stopped_at)
    if isinstance(first.outcome, InputError):
        raise first.outcome
    if not failed and sum(share.work for share in shares if share is not first) > first.work_left:
        raise over_work()
    return Checked(KERNEL, **first.outcome)


def _findings(stream: Stream, about: Model | None, where: Wording | None, check: TreeCheck) -> Json:
    document = _document(stream)
    model = read_model(document["problem"], "problem.", document["version"])
    try:
        if about is not None:
            expected = about.meaning()
            for part, found in model.meaning().items():
                if found != expected[part]:
                    detail = f": {where(part, model, about)}" if where else ""
                    raise Rejected(f"the certificate is about another problem: they differ in the {part}{detail}")
        return _conclude(model, document, check)
    except Rejected as rejection:
        return {"status": "rejected", "reason": str(rejection), "labels": model.labels}


def _conclude(model: Model, document: Json, check: TreeCheck) -> Json:
    members = check_sets(model.sets, document.get("sets", []), "sets")
    sign = -1 if model.maximize else 1
    listed = entries(document.get("exclusions", []), "exclusions")
    found: dict[str, Any] = {
        "exclusions": tuple(_public(check_exclusion(model, *entry, members), sign) for entry in listed)
    }
    proved_side, reached_side = ("upper", "lower") if model.maximize else ("lower", "upper")
    status = "unknown"
    if "proof" in document:
        with minimiser_hint(cache(partial(_stated_values, document))):
            bound = check_bound(model, document["proof"], "proof", members, check)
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
    return {"status": status, "labels": model.labels, **found}


def _stated_values(document: Json) -> dict[str, fmpq]:
    """Of the point, unchecked. Any fault in them is reported when the point's turn comes."""
    try:
        values = table(table(document.get("point"), "point").get("values"), "point.values")
        return {name: rational(value, name) for name, value in values.items()}
    except InputError:
        return {}


def _fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def _fractions(values: Mapping[str, fmpq]) -> dict[str, Fraction]:
    return {name: _fraction(value) for name, value in values.items()}


def _public(excluded: Excluded, sign: int) -> Exclusion:
    def end(value: fmpq | None, factor: int = 1) -> Fraction | None:
        return None if value is None else _fraction(factor * value)

    region = {name: (end(low), end(high)) for name, (low, high) in excluded.region.items()}
    return Exclusion(region, end(excluded.bound, sign), excluded.reason)
