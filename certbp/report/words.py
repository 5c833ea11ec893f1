"""What a verdict and a problem say, in plain sentences. The callers escape them for their medium."""

import re
from collections.abc import Container, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import islice, zip_longest

from ..exact.rationals import approximate, exact
from ..kernel.expression import NAME
from ..kernel.fields import Json
from ..kernel.labels import Labels
from ..kernel.paths import STEP
from ..kernel.problem import WORST_COST, WORST_OBJECTIVE, Model, Row
from ..kernel.verdict import Checked, Exclusion

MOST_VALUES = 24
_WHOLE_NAME = re.compile(rf"(?<![\w.#'\[])(?>{NAME})(?![#'\[(])")  # no part of a label, nor of a place in a file
_METHODS = {
    "paper": "one identity of Chuong and Jeyakumar's, with the follower's multipliers on the unit sphere",
    "unit": "one identity of Chuong and Jeyakumar's, with the multiplier of the follower's objective set to 1",
    "cases": "splitting into cases, each with its own proof",
    "direct": "one combination of the problem's own constraints",
    "kkt": "splitting into cases under the follower's first-order conditions",
}
_WORST_CASES = {
    WORST_OBJECTIVE: "The objective has parameters, so its value means its worst case over them.",
    WORST_COST: "The follower's objective has parameters, so the follower optimises its worst case over them.",
}


def number(value: Fraction) -> str:
    return approximate(exact(value))


def values_text(values: Mapping[str, Fraction], labels: Labels) -> str:
    shown = islice(values.items(), MOST_VALUES)  # a value may have thousands of digits, so no other is written
    entries = [labels.shown(name) + f" = {number(value)}".replace("= ≈", "≈") for name, value in shown]
    return _listed(entries, len(values))


def _listed(entries: list[str], count: int | None = None) -> str:
    """`count` is that of all, where only the first are given."""
    more = (count or len(entries)) - MOST_VALUES
    return ", ".join(entries[:MOST_VALUES]) + (f", and {more} more" if more > 0 else "")


def step_name(variables: Container[str]) -> str:
    """For how far along a curve."""
    return next((name for name in "tsτ" if name not in variables), STEP)


def rejection_reason(verdict: Checked) -> str | None:
    """With the user's names for the checker's spellings. One with no underscore stays, as it may be a plain word."""
    shown = verdict.labels.shown
    return verdict.reason and _WHOLE_NAME.sub(
        lambda name: shown(name[0]) if "_" in name[0] else name[0], verdict.reason
    )


def summary(verdict: Checked) -> str:
    """One line, without the status."""
    lower, upper = (None if end is None else number(end) for end in (verdict.lower, verdict.upper))
    if verdict.status == "optimal":
        return f"the global optimum is exactly {lower}".replace("exactly ≈", "≈")
    if lower and upper:
        look_alike = lower.split()[-1] == upper.split()[-1]
        width = number((verdict.upper or Fraction()) - (verdict.lower or Fraction())).split()[-1]
        return f"the optimum lies between {lower} and {upper}" + (f", about {width} apart" if look_alike else "")
    if lower or upper:
        return f"the optimum is at least {lower}" if lower else f"the optimum is at most {upper}"
    return {
        "infeasible": "the problem has no feasible point",
        "unbounded": "the objective improves without end on the feasible set",
        "unknown": "nothing is proved about the optimum",
        "rejected": str(rejection_reason(verdict)),
    }[verdict.status]


def details(verdict: Checked) -> Iterator[str]:
    labels = verdict.labels
    if verdict.point:
        yield f"{'Attained' if verdict.status == 'optimal' else 'Feasible'} at {values_text(verdict.point, labels)}."
    if verdict.ray:
        yield f"It stays feasible in the direction {values_text(verdict.ray, labels)}, at every whole step."
    if verdict.curve:
        step = step_name(verdict.curve)
        moves = [
            f"{labels.shown(name)} gains {move.replace(STEP, step)}"
            for name, move in verdict.curve.items()
            if move != "0"
        ]
        yield f"It stays feasible along the curve on which {_listed(moves)}, at every whole {step} >= 0."
    yield from remarks(verdict)


def remarks(verdict: Checked) -> Iterator[str]:
    """The details other than the point and its ray or curve."""
    if verdict.near is not None and verdict.radius is not None:
        subject = "An optimal" if verdict.status == "optimal" else "A feasible"
        yield f"{subject} point lies within {number(verdict.radius)} of {values_text(verdict.near, verdict.labels)}."
        if 0 < len(verdict.unknowns) < len(verdict.near):
            yield f"It can differ from that only in {_listed(list(map(verdict.labels.shown, verdict.unknowns)))}."
    yield from (_excluded(exclusion, verdict.labels) for exclusion in verdict.exclusions)
    yield from worst_case_words(verdict)
    if verdict.form:
        subject = "proof" if verdict.status == "infeasible" else "bound"
        yield f"The {subject} is by {_method(verdict)}, checked in rational arithmetic."


def worst_case_words(verdict: Checked) -> list[str]:
    return [_WORST_CASES[name] for name in verdict.worst_cases]


def _method(verdict: Checked) -> str:
    method = _METHODS[str(verdict.form)]
    if verdict.form not in ("paper", "unit") or verdict.lower is None or verdict.upper is None:
        return method
    gap = verdict.upper - verdict.lower
    name = f"identity (3.12), for ε = {number(gap)},".replace("= ≈", "≈") if gap else "identity (3.24)"
    return method.replace("one identity of Chuong and Jeyakumar's,", f"{name} of Chuong and Jeyakumar,")


def _excluded(exclusion: Exclusion, labels: Labels) -> str:
    point = {name: low for name, (low, high) in exclusion.region.items() if low is not None and low == high}
    if len(point) == len(exclusion.region) and exclusion.bound is None:
        return f"The point {values_text(point, labels)} is not feasible: {exclusion.reason}."
    if point and len(point) == len(exclusion.region) and exclusion.bound is not None:
        return f"There is no feasible point better than {number(exclusion.bound)} with {values_text(point, labels)}."
    ends = [
        " <= ".join(
            [*([] if low is None else [number(low)]), labels.shown(name), *([] if high is None else [number(high)])]
        )
        for name, (low, high) in exclusion.region.items()
    ]
    better = "" if exclusion.bound is None else f" better than {number(exclusion.bound)}"
    return f"There is no feasible point{better} with {', '.join(ends)}."


def objective_row(rows: Sequence[Row]) -> Row | None:
    """Of one level's rows, the one that holds a hidden variable above the objective."""
    return next((row for row in rows[-1:] if any(name in row.poly.variables for name in _WORST_CASES)), None)


def worst_case_parameters(rows: Sequence[Row]) -> list[str]:
    """Those in the objective of the level with these rows."""
    row = objective_row(rows)
    return [] if row is None else [p for region in row.sets for p in region.center if p in row.poly.variables]


def problem_lines(document: Json, model: Model) -> list[tuple[str, str]]:
    """The problem as (label, content). A label is empty where the line before goes on."""
    lines: list[tuple[str, str]] = []
    labels = model.labels
    levels = ((document, "", "L", model.leader_rows), (document.get("follower"), "follower ", "F", model.follower_rows))
    for level, who, letter, own_rows in levels:
        if level is not None:
            sense = "maximize" if "maximize" in level else "minimize"
            lines.append((f"{who}{sense}s" if who else sense, labels.formula(level[sense])))
            if parameters := worst_case_parameters(own_rows):
                lines.append(("", f"in its worst case over {_listed(list(map(labels.shown, parameters)))}"))
            lines.append(("over", labels.formula(", ".join(level["variables"])) or "no variables of its own"))
            lines += [
                (kind, labels.formula(", ".join(level[kind]))) for kind in ("integer", "binary") if level.get(kind)
            ]
            rows = zip_longest(level.get("subject_to", []), labels.constraints.get(letter, ()))
            lines += [("" if i else "subject to", labels.constraint(*row)) for i, row in enumerate(rows)]
    lines += [("for all", _set_text(region, labels)) for region in document.get("uncertainty", [])]
    return [(label, " ".join(content.split())) for label, content in lines]


def _set_text(region: Json, labels: Labels) -> str:
    names = labels.formula(", ".join(region["parameters"]))
    if "box" in region:
        intervals = zip(region["parameters"], region["box"], strict=True)
        return ", ".join(f"{low} <= {labels.shown(p)} <= {high}" for p, (low, high) in intervals)
    if "polytope" in region:
        return f"({names}) with {labels.formula(', '.join(region['polytope']))}"
    if "psd" in region:
        return f"({names}) with {labels.formula(_matrix_text(region['psd']))} positive semidefinite"
    shape = next(region[kind] for kind in ("ball", "budget", "ellipsoid") if kind in region)
    center = ", ".join(shape.get("center", ["0"] * len(region["parameters"])))
    if "ball" in region:
        return f"({names}) within {shape['radius']} of ({center})"
    if "ellipsoid" in region:
        return f"({names}) in the ellipsoid with centre ({center}) and matrix {_matrix_text(shape['matrix'])}"
    shares = f"using shares of these radii that sum to at most {shape['total']}"
    return f"({names}) within ({', '.join(shape['radius'])}) of ({center}), {shares}"


def _matrix_text(lines: Sequence[Sequence[str]]) -> str:
    return f"[{'; '.join(', '.join(line) for line in lines)}]"
