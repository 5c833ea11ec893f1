"""The list of all plugins, and the choice among them for one tree.

They are listed by where they are, so that none is loaded early: scipy takes longer to load than most linear problems
take to solve.
"""

from difflib import get_close_matches
from functools import cache
from importlib import import_module

from ..kernel.errors import InputError
from .context import Context
from .options import Selection
from .plugin import Plugin
from .relaxations.convex import ConvexProgramRelaxation

# Every plugin that works in a tree on a convex relaxation. None of these may import scipy.
FOR_CONVEX_TREES = (
    "branching.complementarity.ComplementarityBranching",
    "branching.pairs.ExactPairs",
    "branching.pairs.PairBranching",
    "conflict.learning.ClauseLearning",
    "heuristics.bases.BasisSearch",
    "relaxators.convex.ConvexBound",
    "relaxators.convex.ExactOptimum",
)
FOR_OTHER_TREES = (
    "branching.answers.AnswerBranching",
    "branching.answers.FreshAnswerBranching",
    "branching.halving.Halving",
    "branching.ranges.IntegerBranching",
    "branching.ranges.RangeBranching",
    "branching.relaxed_pairs.RelaxedPairBranching",
    "branching.remaining_clauses.RemainingComplementarity",
    "heuristics.easy.EasyPoint",
    "heuristics.escapes.Escapes",
    "heuristics.fixed.FixedPoint",
    "heuristics.local.BilevelPoints",
    "heuristics.local.LocalPoints",
    "heuristics.minimisers.Descents",
    "propagators.optimising.ExtremeValues",
    "propagators.optimising.ReducedCosts",
    "propagators.propagation.Propagation",
    "relaxators.conditions.SquaresOnConditions",
    "relaxators.emptiness.LinearEmptiness",
    "relaxators.emptiness.NoMultipliers",
    "relaxators.exactness.Enclosure",
    "relaxators.exactness.Exactness",
    "relaxators.exactness.LastResort",
    "relaxators.products.ExactMultipliers",
    "relaxators.products.ProductBound",
    "relaxators.root_squares.RootSquares",
    "relaxators.single_level.SingleLevelBound",
    "relaxators.squares.BoundAtOnce",
    "relaxators.squares.RootBound",
    "relaxators.squares.SumsOfSquares",
    "separators.restating.Restating",
    "separators.root_scenarios.RootScenarios",
    "separators.scenarios.ScenarioCuts",
    "stall_limit.StallLimit",
)


def registered() -> dict[str, type[Plugin]]:
    """All of them, by name."""
    return {plugin.name: plugin for plugin in map(_loaded, FOR_CONVEX_TREES + FOR_OTHER_TREES)}


def check_selection(selection: Selection) -> None:
    """Raise InputError if it leaves out a plugin that does not exist, or that the search needs."""
    known = registered() | _added(selection) if selection.without else {}
    for name in _left_out(selection):
        if name not in known:
            near = get_close_matches(name, known, n=1)
            hint = f"did you mean {near[0]}?" if near else f"the plugins are {', '.join(sorted(known))}"
            raise InputError(f"without: no plugin has the name {name[:40]!r}; {hint}")
        if known[name].is_required:
            raise InputError(f"without: the search needs the plugin {name}")


def plugins_for(context: Context) -> list[type[Plugin]]:
    """Those that the request selects and that accept the tree, the highest priority first."""
    selection, relaxation = context.incumbent.request.plugins, context.relaxation
    places = FOR_CONVEX_TREES if isinstance(relaxation, ConvexProgramRelaxation) else FOR_CONVEX_TREES + FOR_OTHER_TREES
    offered = {plugin.name: plugin for plugin in map(_loaded, places)} | _added(selection)
    left_out = _left_out(selection)
    selected = (plugin for plugin in offered.values() if plugin.is_required or plugin.name not in left_out)
    accepting = (p for p in selected if isinstance(relaxation, p.relaxations) and p.accepts(context))
    return sorted(accepting, key=lambda plugin: (-plugin.priority, plugin.name))


@cache
def _loaded(place: str) -> type[Plugin]:
    module, _, name = place.rpartition(".")
    return getattr(import_module(f".{module}", __package__), name)


def _added(selection: Selection) -> dict[str, type[Plugin]]:
    return {plugin.name: plugin for plugin in map(_as_plugin, selection.added)}


def _left_out(selection: Selection) -> list[str]:
    return [plugin if isinstance(plugin, str) else _as_plugin(plugin).name for plugin in selection.without]


def _as_plugin(given: type) -> type[Plugin]:
    if not issubclass(given, Plugin):
        raise TypeError(f"{given.__name__} is not a subclass of Plugin")
    return given
