"""The follower's multipliers as a nested proof that is one linear leaf."""

from collections.abc import Mapping, Sequence

from flint import fmpq

from ...kernel.existence import Box
from ...kernel.fields import Json
from ...kernel.nested import Place
from ...kernel.polynomial import ZERO
from ...kernel.problem import Model
from ...robust.scenarios import Multiplier, strings


def linear_leaf_proof(
    model: Model, values: Mapping[str, fmpq], multipliers: Sequence[Multiplier], others: Mapping[str, fmpq]
) -> Json:
    """`others` has weights on further rows of the nested problem."""
    rows = Place(model, Box(values, (), ZERO)).answer_problem().leader_rows
    nested = {row.name: own for row, own in zip(model.follower_rows, rows, strict=True)}
    scenarios, weights = [], dict(others)
    for row, weight, at in multipliers:
        own = nested[row.name]
        if own.sets:
            kept = {p: at[p] for region in own.sets for p in region.center if p in at}
            scenarios.append({"row": own.name, "at": strings(kept)})
        name = f"at{len(scenarios)}" if own.sets else own.name  # the leader's choice may have left a row no parameters
        weights[name] = weights.get(name, ZERO) + weight
    proof = {"form": "direct", "bound": "0", "nodes": [{"linear": strings(weights)}]}
    return proof | ({"scenarios": scenarios} if scenarios else {})
