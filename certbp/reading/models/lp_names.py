"""The LP format lets a name hold nearly anything, so a slip in a file is often a valid name. This finds such slips."""

import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches

from ...kernel.errors import InputError
from ...kernel.expression import NUMBER
from .formulation import Column, Formulation
from .lines import line_at
from .lp_sums import INDEX

HEADING_LIKENESS = 0.8  # takes Binarys and Genrals for headings, and leaves bins_used and gender
_HEADINGS = (  # as any tool spells them
    *("integers", "integer", "ints", "int", "generals", "general", "gens", "gen", "binaries", "binary", "bins", "bin"),
    *("bounds", "free", "continuous", "semicontinuous", "semis", "semi", "sec", "sin", "s.c.", "s.i.", "p.i.", "sos"),
)
WRITE_ANY_NAME = ("Gurobi", "SCIP", "HiGHS")  # just as they were given it
_MAY_BE_A_HEADING = re.compile(r"[A-Za-z.]{3,20}").fullmatch
_SIGN_IN_A_WORD = re.compile(r"[-+](?<=[^\s:<>=\[+*^-].)(?<![0-9.][eE].)(?=\S)")
_STARTS_AS_A_TERM = re.compile(rf"(?<!\S)(?:[-+](?!inf)|(?>{NUMBER}))[^\W\d]", re.IGNORECASE)
_LIKE_A_FORMULA = re.compile(r"(?:log|log2|log10|ln|exp|sqrt|abs|sin|cos|tan)\((.+)\)|([^/]+)/.+", re.IGNORECASE)
_TYPESET = "\u2010-\u2015\u2212\u00d7\u00b7\u22c5\u2217\u00f7\u221a\u2264\u2265\u2260\u00b2\u00b3\u00b9\u2070-\u2079"
_INVISIBLE = "\u00ad\u200b\u2060\ufeff"  # text that was pasted from a page brings them
_STRAY_MARK = re.compile(rf"[{_TYPESET}{_INVISIBLE}]|[,;!]$|^['\u2019_](?=[0-9]{{3}}$)")  # the last as in 1'000
_LIKE_AN_EXPONENT = re.compile(r"[eE][0-9]+")
_WITH_AN_EXPONENT = re.compile(r"(?<![\w.])[0-9.]++([eE][0-9]++)")


def fault_at(text: str, position: int, cause: str) -> InputError:
    return InputError(f"line {line_at(text, position)}: {cause}")


def _fault_of(name: str, text: str, cause: str) -> InputError:
    whole_word = re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text)
    return fault_at(text, whole_word.start() if whole_word else text.index(name), cause)


def is_like_a_heading(name: str) -> bool:
    return bool(_MAY_BE_A_HEADING(name) and get_close_matches(name.lower(), _HEADINGS, 1, HEADING_LIKENESS))


def refuse_headings(listed: Iterable[str], text: str) -> None:
    """Among the integers, a heading that is not known would pass for one more, and its section for the last one."""
    for name in listed:
        if is_like_a_heading(name):
            advice = "write Bounds, Generals or Binaries at the start of a line; if it is a variable, give it a bound"
            raise _fault_of(name, text, f"{name!r} looks like a heading; {advice}")


def question_names(model: Formulation, text: str, is_polynomial: bool) -> None:
    """Refuse a name that is surely meant as mathematics, and remark on one that may be."""
    columns, suspects = model.columns, []
    for name in columns:
        if name.isascii() and name.isalnum():
            continue
        if match := _LIKE_A_FORMULA.fullmatch(name):
            if match[1] in columns:
                raise _fault_of(name, text, f"{name[:40]} is no polynomial; if it is a variable, rename it")
            if match[1] or match[2] in columns or name.rpartition("/")[2].isdigit():
                suspects.append(name)
        if is_polynomial and (name[0] in "#%" or not any(map(str.isalnum, name))):  # it would be one more factor
            raise _fault_of(name, text, f"{name[:40]!r} is no operator, and a comment starts with a backslash")
        if mark := _STRAY_MARK.search(name.partition("[")[0] + name.rpartition("]")[2] if "[" in name else name):
            if _is_made_of_variables(name, columns):
                advice = "write only +, -, * and ^, with no commas or semicolons; if it is a variable, rename it"
                what = "invisible character" if mark[0] in _INVISIBLE else mark[0]
                raise _fault_of(name, text, f"the {what} in {name[:40]!r} would be part of a name; {advice}")
            suspects.append(name)
    model.remark_on(suspects, "read as the name of a variable, as solvers do, and not as a formula")
    if any(map(_LIKE_AN_EXPONENT.fullmatch, columns)):
        numbers = {match[0]: None for match in _WITH_AN_EXPONENT.finditer(text) if match[1] in columns}
        model.remark_on(list(numbers), "read as one number; put a blank before the e if that starts a variable")


def _is_made_of_variables(name: str, columns: Mapping[str, Column]) -> bool:
    pieces = _STRAY_MARK.split(name)
    return not pieces[0] or any(piece in columns for piece in pieces)


def question_signs(model: Formulation, text: str, is_polynomial: bool, writer: str | None) -> None:
    """A solver parts all words by blanks, so in a file of its writing x-y and 2y can only have been names."""
    parts_words = writer in (*WRITE_ANY_NAME, "PuLP")
    if not parts_words and (is_polynomial or not _SIGN_IN_A_WORD.search(text)):
        return
    bare = re.sub(r"(?<!\S)[^\s:]++:", " ", re.sub(rf"(?<=\w){INDEX}", "_", text))
    sign = _SIGN_IN_A_WORD.search(bare)
    if writer in WRITE_ANY_NAME and (odd := sign or _STARTS_AS_A_TERM.search(bare)):
        raise fault_at(
            bare,
            odd.start(),
            f"{writer} wrote this file, and a name on this line holds a sign or starts with a digit, so it reads as "
            "a formula; write the model as .mps, or put blanks round the signs and numbers if it is a formula",
        )
    if writer == "PuLP" and (odd := _STARTS_AS_A_TERM.search(bare)):
        model.remarks.append(
            f"line {line_at(bare, odd.start())}: a word that starts with a digit is read as a number times a variable; "
            "if PuLP wrote it, it is one name, so write the model as .mps"
        )
    if sign:
        model.remarks.append(
            f"line {line_at(bare, sign.start())}: a {sign[0]} with no blank beside it is read as a "
            "sign, as CPLEX does; Gurobi reads it as part of a name"
        )
