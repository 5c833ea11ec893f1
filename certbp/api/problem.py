"""The public face of a problem."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, Self

from ..kernel.fields import Json
from ..reading.files import PathLike
from ..reading.matrices import matrix_problem
from ..reading.models.suffixes import Aux
from ..reading.objects import loading as objects
from ..reading.statement import Statement, load_statement, strict_statement, table_statement, text_statement
from ..report.text import problem_text


class Problem:
    """A robust bilevel or plain polynomial problem. The arguments are the keys of a problem file.

    Expressions are strings or SymPy objects. A float counts as the decimal that Python prints for it, so 0.1 is 1/10.
    """

    def __init__(
        self,
        *,
        variables: Sequence[Any],
        integer: Sequence[Any] | None = None,
        binary: Sequence[Any] | None = None,
        minimize: Any = None,
        maximize: Any = None,
        subject_to: Sequence[Any] | Mapping[str, Any] | None = None,
        follower: Mapping[str, Any] | None = None,
        uncertainty: Sequence[Mapping[str, Any]] | None = None,
        name: str | None = None,
        source: str | None = None,
    ) -> None:
        given = {"variables": variables, "minimize": minimize, "maximize": maximize, "subject_to": subject_to}
        given |= {"integer": integer, "binary": binary}
        given |= {"follower": follower, "uncertainty": uncertainty, "name": name, "source": source}
        self._statement = table_statement({key: value for key, value in given.items() if value is not None})

    @classmethod
    def _wrapping(cls, statement: Statement) -> Self:
        problem = cls.__new__(cls)
        problem._statement = statement
        return problem

    @classmethod
    def _restored(cls, document: Json) -> Self:
        """From a pickle. The document has been read once, and its warnings given."""
        return cls._wrapping(strict_statement(document))

    @classmethod
    def from_dict(cls, table: Mapping[str, Any]) -> Self:
        return cls._wrapping(table_statement(table))

    @classmethod
    def loads(cls, text: str) -> Self:
        """From the text of a problem file, a claim file or a POEMA JSON file."""
        return cls._wrapping(text_statement(text))

    @classmethod
    def load(cls, path: PathLike, aux: Aux = None) -> Self:
        """From a problem file, or a .lp, .pip, .mps or .nl model.

        `aux` is MibS's file, which gives a model its follower. By default one of the same stem that ends in .aux is
        taken, with a warning that says so; False takes none.
        """
        return cls._wrapping(load_statement(path, aux))

    @classmethod
    def from_matrices(
        cls, objective: Any, *, d0: Any, c: Any, a: Any, b: Any, gamma: Any = (), lower: Any = (), upper: Any = ()
    ) -> Self:
        """The paper's problem (P), in the variables x1, x2, ... and y1, y2, ...

        The follower minimises d0.y with c[j].x + (a[j][0] + sum u_i a[j][i]).y <= b[j][0] + sum u_i b[j][i] for all
        |u_i| <= gamma[i - 1]. Row i of `lower` and `upper` bounds the (a, b, c) of a leader's row a.x + b.y <= c.
        """
        return cls.from_dict(matrix_problem(objective, d0, c, a, b, gamma, lower, upper))

    @classmethod
    def from_pyomo(
        cls, model: Any, *, follower: Any = None, uncertainty: Sequence[Mapping[str, Any]] | None = None
    ) -> Self:
        """From the active parts of a concrete Pyomo model, as they are now.

        `follower` is a block: the variables, the constraints and the objective inside it are the follower's.
        `uncertainty` lists sets as a problem file does, with mutable Params as their `parameters`.
        """
        return cls._wrapping(objects.from_pyomo(model, follower, uncertainty))

    @classmethod
    def from_cvxpy(cls, problem: Any) -> Self:
        """From a cvxpy problem of polynomials, which need not be convex. Parameters count with their present values."""
        return cls._wrapping(objects.from_cvxpy(problem))

    @property
    def name(self) -> str | None:
        return self._statement.document.get("name")

    @property
    def variables(self) -> tuple[str, ...]:
        """The leader's, then the follower's."""
        model = self._statement.model
        return tuple(model.labels.names.get(name, name) for name in model.declared)

    def to_dict(self) -> Json:
        """The problem as a certificate holds it."""
        return json.loads(json.dumps(self._statement.document))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self._statement.model.meaning() == other._statement.model.meaning()

    def __hash__(self) -> int:
        return hash(self._statement.model.objective)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._restored, (self._statement.document,)

    def __repr__(self) -> str:
        return f"Problem.from_dict({self._statement.document!r})"

    def __str__(self) -> str:
        return problem_text(self._statement.document, self._statement.model)

    def _repr_html_(self) -> str:
        from ..report.html import problem_html  # late, for the start-up time of `check`

        return problem_html(self._statement.document, self._statement.model)


def statement_of(problem: Problem | PathLike) -> Statement:
    """The way in: what the layers below work on, from what a user hands over, be that a library's model."""
    if isinstance(problem, Problem):
        return problem._statement
    return objects.library_statement(problem) if objects.is_library_model(problem) else load_statement(problem)


def problem_of(statement: Statement) -> Problem:
    """The way out."""
    return Problem._wrapping(statement)
