"""The intersection cuts that a sum uses, as facts that come before its leaf."""

from collections.abc import Mapping
from functools import partial
from typing import cast

from ...kernel.fields import Json
from ...lp.rlt.safe_bound import Terms, intersection_cut_name
from ...proof.lemmas import Bound, ProofNode
from ...proof.splits import SignSplit


def intersection_cut_nodes(terms: Terms, k: int, label: str) -> list[ProofNode]:
    """The split on intersection cut k, and the leaf for its first side."""
    ellipsoids, box = terms.products.ellipsoids, terms.box
    return [lambda _: SignSplit(ellipsoids.cut_off(k, box), label), lambda _: ellipsoids.leaf(k, box, label)]


def with_labels(leaf: ProofNode, labels: Mapping[int, str]) -> ProofNode:
    """The leaf, with each intersection cut under the name that its split gives it."""
    return (
        partial(_relabelled, leaf, {intersection_cut_name(k): label for k, label in labels.items()}) if labels else leaf
    )


def _relabelled(leaf: ProofNode, names: Mapping[str, str], bound: Bound) -> Json:
    content = cast(Json, leaf(bound) if callable(leaf) else leaf)["interval"]
    return {"interval": content | {"weights": {names.get(name, name): w for name, w in content["weights"].items()}}}
