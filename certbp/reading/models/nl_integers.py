"""Which columns of a .nl file are integers. The file tells it only by their order, on which writers differ."""

from collections.abc import Iterable
from typing import NamedTuple

from ...kernel.errors import InputError
from ...kernel.polynomial import Monomial
from .formulation import Formulation


class Groups(NamedTuple):
    """Of the columns that are non-linear: in both constraints and the objective, or in only one of these."""

    both: int
    rows: int
    objective: int


class Header(NamedTuple):
    nonlinear_rows: int
    nonlinear: Groups  # as stated: the last two include the first, and for AMPL the third may include the second
    integers: Groups
    binary: int  # of the linear columns, like the next
    integer: int
    has_comments: bool  # as those of AMPL and Pyomo have, and JuMP's has not


class _Layout(NamedTuple):
    """The positions of the columns in each group."""

    both: range
    rows: range
    objective: range

    @property
    def end(self) -> int:
        return max(group.stop for group in self)


def mark_integers(model: Formulation, header: Header) -> None:
    """The integers end each group. The linear columns come last, with the binaries before the other integers."""
    names, layout = list(model.columns), _ampl_layout(header.nonlinear)
    if header.integers.rows or header.integers.objective:  # all writers put the other integers in the same place
        layout = _layout_in_use(model, header)
    linear = range(layout.end, len(names))
    for group, count in zip((*layout, linear), (*header.integers, header.binary + header.integer), strict=True):
        if not group.start + count <= group.stop <= len(names):
            raise InputError("the counts of integer variables do not fit the counts of variables above")
        for name in names[group.stop - count : group.stop]:
            model.columns[name].is_integer = True
    binaries_end = len(names) - header.integer
    binaries = names[binaries_end - header.binary : binaries_end]
    model.remark_on(
        [name for name in binaries if model.columns[name].reaches_past_binary],
        "the header counts it as a binary, so it is read as 0 or 1; a solver may go by its wider bounds",
    )
    for name in binaries:
        model.columns[name].make_binary()


def _ampl_layout(stated: Groups) -> _Layout:
    end = max(stated.rows, stated.objective)
    return _Layout(range(stated.both), range(stated.both, stated.rows), range(stated.rows, end))


def _jump_layout(stated: Groups) -> _Layout:
    """JuMP counts each group apart, and puts the smaller of the last two first."""
    both, end = range(stated.both), stated.rows + stated.objective - stated.both
    if stated.objective > stated.rows:
        return _Layout(both, range(stated.both, stated.rows), range(stated.rows, end))
    return _Layout(both, range(stated.objective, end), range(stated.both, stated.objective))


def _layout_in_use(model: Formulation, header: Header) -> _Layout:
    position = {name: j for j, name in enumerate(model.columns)}

    def columns(monomials: Iterable[Monomial]) -> set[int]:
        return {position[name] for monomial in monomials for name in monomial}

    ampl, jump = _ampl_layout(header.nonlinear), _jump_layout(header.nonlinear)
    if not header.has_comments and jump.rows and jump.objective and jump.end <= len(position):
        # To JuMP every column of a non-linear row or objective is non-linear.
        in_rows = columns(monomial for row in model.rows[: header.nonlinear_rows] for monomial in row.terms)
        if (in_rows, columns(model.objective.terms)) == ({*jump.both, *jump.rows}, {*jump.both, *jump.objective}):
            model.remarks.append(
                "the integer variables are told by the order that JuMP writes, which is not the one that AMPL "
                "documents; a solver may have taken other variables as the integers"
            )
            return jump
    sums = (model.objective.terms, *(row.terms for row in model.rows))
    if max(columns(monomial for terms in sums for monomial in terms if len(monomial) > 1), default=-1) >= ampl.end:
        raise InputError(
            "the variables are not in the order that the header states, so it is not known which are integers; "
            "write the model as .lp, .pip or .mps"
        )
    return ampl
