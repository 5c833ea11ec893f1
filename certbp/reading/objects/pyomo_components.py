"""What a Pyomo model may hold. Any other component, class, mark or suffix might state something, and is refused."""

from collections.abc import Container
from functools import cache
from typing import Any

from pyomo import core, version

from ...kernel.errors import InputError
from .classes import class_words, own_class


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


OLDEST = (6, 8)  # of Pyomo's versions; the classes had other names before
MATRIX_ROWS = _names("_MatrixConstraintData _LinearMatrixConstraintData")
_VARIABLES = _names("ScalarVar IndexedVar VarList VarData AutoLinkedBinaryVar DerivativeVar")
_CONSTRAINTS = _names("ScalarConstraint IndexedConstraint ConstraintList ConstraintData MatrixConstraint")
_CONSTRAINTS |= _names("TemplateScalarConstraint TemplateConstraintData") | MATRIX_ROWS
_OBJECTIVES = _names("ScalarObjective IndexedObjective ObjectiveList ObjectiveData")
_OBJECTIVES |= _names("TemplateScalarObjective TemplateObjectiveData")
_CLASSES = {"Var": _VARIABLES, "Constraint": _CONSTRAINTS, "Objective": _OBJECTIVES}
# These kinds state nothing by themselves. Those that occur in an expression are judged there.
_SILENT = _names("Var BooleanVar Param Expression ExternalFunction Set SetOf RangeSet Port BuildAction BuildCheck")
# A class of blocks may add anything, so long as Pyomo's own code still says what they hold.
_LISTING = _names("active ctype collect_ctypes component_map component_objects component_data_objects")
_LISTING |= _names("block_data_objects model parent_block parent_component values items")
# Attributes that Pyomo adds to some components, and that say nothing which their expressions do not.
_PLAIN_MARKS = {
    "Var": _names("_derivative _contset _wrt _sVar _expr _associated_boolean referent"),
    "Constraint": _names("referent"),
    "Objective": _names("referent"),
}
_COMPLEMENTARITY_MARKS = _names("_complementarity _complementarity_type _vid")
# Suffixes that only give a solver a start, a scale or an order to branch in.
_HINTS = _names("dual rc lrc urc slack sstatus priority direction scaling_factor BigM")
_HINTS |= _names("ipopt_zL_in ipopt_zU_in ipopt_zL_out ipopt_zU_out")
_SET_SUFFIXES = _names("sosno ref sos sosref")  # through which a .nl file gets special ordered sets
_AS_PAIR = (
    "transform the model with mpec.simple_nonlinear, which states the pair as a product, and with no other of mpec"
)
_ADVICE = {
    "Complementarity": _AS_PAIR,
    "Disjunct": "transform the model with gdp.bigm or gdp.hull",
    "Disjunction": "transform the model with gdp.bigm or gdp.hull",
    "LogicalConstraint": "transform the model with core.logical_to_linear",
    "Arc": "transform the model with network.expand_arcs",
    "DerivativeVar": "transform the model with dae.finite_difference or dae.collocation",
    "Integral": "transform the model with dae.finite_difference",
}


def require_block(block: Any, role: str) -> None:
    if version.version_info < OLDEST:
        raise InputError(f"Pyomo {version.version} is too old; install {OLDEST[0]}.{OLDEST[1]} or later")
    if getattr(block, "ctype", None) is not core.Block or block.is_indexed():
        found = class_words("pyomo", block)
        raise InputError(f"{role}: expected a ConcreteModel or one Block of pyomo.environ, not {found}")
    if not block.parent_component().is_constructed():
        raise InputError(f"{role}: it is abstract; pass what create_instance() gives")
    if not block.active:
        raise InputError(f"{role}: {block.name} is deactivated; activate it")


def require_known_components(model: Any) -> None:
    """All that is active, at any depth."""
    for block in model.block_data_objects(active=True):
        _require_plain_block(block)
        _refuse_what_is_no_component(block)
        for component in block.component_objects(active=True, descend_into=False):
            kind = component.ctype.__name__ if component.ctype.__module__.startswith("pyomo.") else None
            if kind == "Block":
                _require_plain_block(component)
            elif kind in ("Constraint", "Objective"):
                for own in _active_entries(component):
                    require_known(own, kind)
            elif kind == "Suffix":
                _require_hint(component)
            elif kind == "ContinuousSet":
                _require_discrete(component)
            elif kind not in _SILENT:
                _refuse_if_active(component)


def require_known(entry: Any, kind: str) -> None:
    """A variable, a constraint or an objective, with the indexed component that holds it."""
    for part in (entry, entry.parent_component()):
        if part is None:  # the entry has been deleted
            continue
        if (name := own_class("pyomo", part)) not in _CLASSES[kind]:
            found = class_words("pyomo", part)
            raise InputError(f"{part.name}: the class {found} is not supported; use a plain {kind} of pyomo.environ")
        if name != "MatrixConstraint" and name not in MATRIX_ROWS:
            _refuse_marks(part, _known_attributes(kind))


def active_constraints(model: Any) -> list[Any]:
    """Each once, though a Reference may list it again. Pyomo's own walk fails on a MatrixConstraint."""
    components = model.component_objects(core.Constraint, active=True)
    return list({id(own): own for component in components for own in _active_entries(component)}.values())


def _active_entries(component: Any) -> list[Any]:
    return [own for own in (component.values() if hasattr(component, "values") else [component]) if own.active]


def _refuse_if_active(component: Any) -> None:
    kind = component.ctype.__name__
    for own in _active_entries(component):
        advice = _ADVICE.get(kind, "state it with constraints and binary variables")
        raise InputError(f"{own.name}: {'an' if kind[0] in 'AEIOU' else 'a'} {kind} is not supported; {advice}")


@cache
def _known_attributes(kind: str) -> frozenset[str]:
    """Those of a fresh component differ between Pyomo's versions, so Pyomo is asked."""
    fresh = core.ConcreteModel()
    make = getattr(core, kind)
    fresh.scalar, fresh.indexed, fresh.listed = make(), make([1]), getattr(core, f"{kind}List")()
    return _PLAIN_MARKS[kind].union(*map(vars, (fresh.scalar, fresh.indexed, fresh.listed)))


def _refuse_marks(part: Any, known: Container[str]) -> None:
    for mark in getattr(part, "__dict__", ()):
        if mark in _COMPLEMENTARITY_MARKS:
            raise InputError(f"{part.name}: the mark {mark} makes it one side of a complementarity; {_AS_PAIR}")
        if mark not in known:
            raise InputError(
                f"{part.name}: the attribute {mark} is not known, and may change its meaning; if it does not, delete it"
            )


def _require_plain_block(block: Any) -> None:
    for kind in type(block).__mro__:
        if not kind.__module__.startswith("pyomo.") and (redefined := _LISTING.intersection(vars(kind))):
            raise InputError(
                f"{block.name}: the class {kind.__name__} redefines {min(redefined)}, so what it holds is not known; "
                "use a plain Block"
            )


def _refuse_what_is_no_component(block: Any) -> None:
    """Pyomo takes these without a word, and its walks pass them by."""
    for name, held in vars(block).items():
        if type(held).__module__.startswith("pyomo.core.kernel.") and getattr(held, "active", False):
            raise InputError(f"{name}: a part of pyomo.kernel is not supported; use those of pyomo.environ")
    is_pair = any(kind.__name__ == "ComplementarityData" for kind in type(block).__mro__)
    if is_pair and not block.collect_ctypes():
        raise InputError(f"{block.name}: this Complementarity only passes for a Block; {_AS_PAIR}")


def _require_hint(suffix: Any) -> None:
    if not len(suffix):
        return
    if suffix.local_name in _SET_SUFFIXES:
        raise InputError(f"{suffix.name}: special ordered sets are not supported; state them with binary variables")
    if suffix.export_enabled() and suffix.local_name not in _HINTS:
        raise InputError(
            f"{suffix.name}: this Suffix goes to the solver, and may change the model's meaning; if it does not, "
            "deactivate it"
        )


def _require_discrete(times: Any) -> None:
    """Until then, a constraint for every time exists only at the few that the set lists."""
    if not times.get_discretization_info():
        raise InputError(f"{times.name}: this ContinuousSet is not discretised; {_ADVICE['DerivativeVar']}")
