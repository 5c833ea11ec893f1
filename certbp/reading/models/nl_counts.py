"""What a .nl file says twice: once in its counts, and once in its segments. Solvers trust the counts."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import accumulate

from .formulation import Formulation


@dataclass
class Counts:
    """As the header and the segment k state them, beside what the other segments were found to hold."""

    two_sided: range = range(1)  # rows; a range, as the count of equations may be left out
    nonlinear_rows: int = 0
    nonlinear_objectives: int = 0
    common_expressions: int = 0
    column_ends: list[int] | None = None  # the entries of J in the first column, in the first two, and so on
    kinds_of_rows: Counter[str] = field(default_factory=Counter)
    entries_of_columns: Counter[int] = field(default_factory=Counter)

    def compare(self, model: Formulation, common_expressions: int) -> None:
        """The segments are the model, so a count that differs gets a remark."""
        columns = range(len(model.columns) - 1)
        ends = list(accumulate(self.entries_of_columns[j] for j in columns))
        sums = [row.terms for row in model.rows[self.nonlinear_rows :]]
        sums += [] if self.nonlinear_objectives else [model.objective.terms]
        two_sided = self.kinds_of_rows["0"] + self.kinds_of_rows["4"]
        differences = {
            "line 2 does not count the ranges and equations of the segment r": two_sided not in self.two_sided,
            "line 3 counts a constraint or the objective as linear that is not": any(
                len(monomial) > 1 and c for terms in sums for monomial, c in terms.items()
            ),
            "line 10 does not count the V segments": self.common_expressions != common_expressions,
            "the segment k does not count the entries of the J segments": self.column_ends not in (None, ends),
        }
        model.remarks += [
            f"{difference}. The segments are read as they stand; a solver that goes by the count reads another model"
            for difference, is_found in differences.items()
            if is_found
        ]
