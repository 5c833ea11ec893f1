"""Builders for small certificates, and the harness that puts each before both checkers."""

import json
from functools import cache
from typing import NamedTuple

import pytest
import second_checker

from certbp.kernel.errors import InputError
from certbp.kernel.verdict import verify

UNKNOWN = "is not a declared name that may stand here"
NOT_IN_FORCE = "is not a generator that may be used here"
NOT_AN_EQUATION = "is not an equation here"
LEFT_OVER = "is not a non-negative quadratic"
NOT_NEGATIVE = "is not shown to be negative"
UNEQUAL = "the identity fails"
NEEDS_2 = "needs format version 2"


class Rule(NamedTuple):
    """`honest` gets `verdict`, and `forged`, which breaks this rule alone, is refused for `reason`."""

    name: str
    honest: dict | str
    verdict: str
    forged: dict | str
    reason: str


def problem(objective, *rows, variables="x", sense="minimize", follower=None, sets=()):
    document = {"variables": variables.split(), sense: objective, "subject_to": list(rows)}
    return document | ({"follower": follower} if follower else {}) | ({"uncertainty": list(sets)} if sets else {})


def follower(objective, *rows, variables="y", sense="maximize"):
    return problem(objective, *rows, variables=variables, sense=sense)


def minimising(cost, *rows, variables="y", integer="", sets=(), objective="0", leader=()):
    """A problem whose follower minimises `cost` subject to `rows`."""
    own = whole(follower(cost, *rows, variables=variables, sense="minimize"), integer)
    return problem(objective, *leader, follower=own, sets=sets)


def box(**intervals):
    return {"parameters": list(intervals), "box": [list(map(str, ends)) for ends in intervals.values()]}


def ball(parameters, radius=1, center=None):
    shape = {"radius": str(radius)} | ({"center": list(map(str, center))} if center else {})
    return {"parameters": parameters.split(), "ball": shape}


def polytope(parameters, *relations):
    return {"parameters": parameters.split(), "polytope": list(relations)}


def psd(parameters, *lines):
    return {"parameters": parameters.split(), "psd": strings(lines)}


def budget(parameters, radius, total, **more):
    return {"parameters": parameters.split(), "budget": strings({"radius": radius, "total": total} | more)}


def ellipsoid(parameters, *lines, **more):
    return {"parameters": parameters.split(), "ellipsoid": strings({"matrix": lines} | more)}


def witnessed(document, order=2, **member):
    """With the witness for one psd set of this order, whose trace is constant."""
    unit = [[0] * i + [1] for i in range(order)]
    return document | {"sets": strings([{"member": member, "bounding": [unit]}])}


def strings(value):
    """The same data with every number as a string."""
    if isinstance(value, dict):
        return {key: strings(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return list(map(strings, value))
    return None if value is None else str(value)


def certificate(about, **parts):
    witnesses = {"sets": [{}] * len(about["uncertainty"])} if "uncertainty" in about else {}
    return {"format": "certbp", "version": 1, "problem": about} | witnesses | strings(parts)


def version_2(document):
    return document | {"version": 2}


def version_1(document):
    return document | {"version": 1}


def whole(about, integer="", binary=""):
    """The problem with these variables declared integer and binary."""
    return about | {key: names.split() for key, names in (("integer", integer), ("binary", binary)) if names}


def proof(bound, *nodes, form="cases", **more):
    return {"form": form, "bound": bound, "nodes": nodes} | more


def proved(about, bound, *nodes, **more):
    return certificate(about, proof=proof(bound, *nodes, **more))


def square(vector=1, *times, weight=1):
    return {"times": times, "basis": [vector], "weights": [weight]}


def identity(bound, *terms, **more):
    return {"bound": bound, "terms": terms} | more


def by_identity(about, bound, *terms, form="cases", **more):
    return proved(about, bound, {"identity": identity(bound, *terms, **more)}, form=form)


def linear(**weights):
    return {"linear": weights}


def interval(weights=(), /, **more):
    return {"interval": {"weights": dict(weights)} | more}


def sign(poly):
    return {"sign": poly}


def answer(**polynomials):
    return {"answer": polynomials}


def exactly(*terms, bound=0, **more):
    return {"identity": identity(bound, *terms, **more)}


def proved_2(about, bound, *nodes, **more):
    return version_2(proved(about, bound, *nodes, **more))


def reached(about, values, **more):
    return version_2(certificate(about, point={"values": values} | more))


def multiplier(row, weight=1, **at):
    return {"row": row, "weight": weight} | ({"at": at} if at else {})


def text_of(document):
    return document if isinstance(document, str) else json.dumps(document)


def kernel_answer(text):
    """Such as "bounded 0 None", or "rejected: " or "unusable: " and the reason."""
    try:
        checked = verify(text)
    except InputError as error:
        return f"unusable: {error}"
    if checked.status == "rejected":
        return f"rejected: {checked.reason}"
    return f"{checked.status} {checked.lower} {checked.upper}".removesuffix(" None None")


@cache
def second_answer(text):
    found = second_checker.check(text)
    if found["status"] in ("rejected", "unusable"):
        return "refused"
    return f"{found['status']} {found['lower']} {found['upper']}".removesuffix(" None None")


def assert_verdict(document, verdict):
    assert kernel_answer(text_of(document)) == verdict
    assert second_answer(text_of(document)) == verdict


def assert_refused(document, reason):
    refusal = kernel_answer(text_of(document))
    assert refusal.startswith(("rejected: ", "unusable: "))
    assert reason in refusal
    assert second_answer(text_of(document)) == "refused"


def assert_enforced(rule):
    assert_verdict(rule.honest, rule.verdict)
    assert_refused(rule.forged, rule.reason)


def each(rules):
    return pytest.mark.parametrize("rule", rules, ids=[rule.name for rule in rules])


def against(honest, verdict, *forgeries):
    """Rules that share one honest twin. Each forgery is (name, certificate, reason)."""
    return [Rule(name, honest, verdict, forged, reason) for name, forged, reason in forgeries]


def pinned(title, about, form, inequalities=(), equations=(), absent="", complete=lambda document: document):
    """Rules that fix a form's generators, for a problem whose objective is 0.

    Where p < 0 is assumed, a generator cancels that assumption only if it is p. A matrix is given as (v, v'Mv).
    """

    def showing(poly, *terms, **more):
        cancelled = exactly(square(1, "case1"), *terms, **more)
        return complete(proved_2(about, 0, sign(poly), linear(), cancelled, form=form))

    def rule(name, honest, forged, reason):
        return Rule(f"{title}: {name}", honest, "bounded 0 None", forged, reason)

    rules = []
    for name, value in dict(inequalities).items():
        vector, poly = value if isinstance(value, tuple) else (1, value)
        rules.append(rule(name, showing(poly, square(vector, name)), showing(poly, ideal={name: 1}), NOT_AN_EQUATION))
    for name, poly in dict(equations).items():
        rules.append(rule(name, showing(poly, ideal={name: 1}), showing(f"{poly} + 1", ideal={name: 1}), UNEQUAL))
    for name in absent.split():
        rules.append(rule(f"no {name}", showing(0), showing(0, square(0, name)), NOT_IN_FORCE))
    return rules


def step(name, *nodes, bound=None, **more):
    return {"name": name, "bound": bound, "nodes": nodes} | more


def forget(*names):
    return {"forget": names}


def use(*names):
    return {"use": names}


def lemma(name):
    return {"lemma": name}


def empty(**weights):
    return {"empty": weights}


def named(node, name):
    return node | {"name": name}


def version_3(document):
    return document | {"version": 3}


def stepped(about, bound, steps, *nodes, **more):
    return version_3(proved(about, bound, *nodes, steps=steps, **more))
