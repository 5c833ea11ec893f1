"""The keys of a claim file's [claim] table."""

from typing import Any

from ..kernel.fields import Json
from .documents import known_keys, listed


def claim_table(raw: Any) -> Json:
    table = known_keys(raw, "claim", ("value", "bound", "status", "point", "term"))
    if "term" in table:
        keys = ("times", "weights", "squares", "basis", "gram", "array")
        given = [table["term"]] if isinstance(table["term"], dict) else table["term"]
        table["term"] = [known_keys(term, place, keys) for term, place in listed(given, "claim.term")]
    return table


def take_claims(document: Json) -> list[Json]:
    """Remove the [claim] tables, however their key is spelled, and leave the problem."""
    return [claim_table(document.pop(key)) for key in list(document) if key.strip().lower() == "claim"]
