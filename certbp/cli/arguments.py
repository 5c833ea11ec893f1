"""The command line's grammar."""

import argparse
import re
import sys
from collections.abc import Sequence

from .. import __version__
from ..kernel.errors import InputError
from ..kernel.limits import Limits

_STATUSES = "exit status: 0 proved as asked; 1 rejected, refuted or an invalid proof; 2 unusable input; 3 undecided"
_SIGNED = ("--bound", "--kappa", "--gap", "--tolerance", "--require-value", "--require-lower", "--require-upper")


def _parser() -> argparse.ArgumentParser:
    about = "Exact certificates for robust bilevel and polynomial optimisation."
    parser = argparse.ArgumentParser(prog="certbp", description=about, epilog=_STATUSES, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"certbp {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, output: str | None = None) -> argparse.ArgumentParser:
        own = commands.add_parser(name, help=purpose, description=purpose, epilog=_STATUSES, allow_abbrev=False)
        own.add_argument("--json", action="store_true", help="print one JSON object for each input, and nothing else")
        own.add_argument(
            "--limit", action="append", default=[], metavar="NAME=N", help=f"set one of {', '.join(Limits._fields)}"
        )
        if output:
            own.add_argument("-o", "--output", metavar="FILE", help=output)
        return own

    certify = command(
        "certify",
        "find the global optimum and write a certificate",
        "default: NAME.cert.json in the current folder; a folder for several problems",
    )
    relax = command(
        "relax", "solve the paper's relaxation (D_k), and prove a bound near its value", "write the certificate here"
    )
    check = command("check", "verify certificates exactly")
    audit = command(
        "audit",
        "judge a solver's solution, or published claims and their proofs",
        "write the certificate here; a folder for several",
    )
    inspect = command("inspect", "show the problem as understood, its generators and the paper's hypotheses")
    show = command("show", "print a certificate's proof for people to read", "write it here")
    export = command("export", "write a certificate as a proof that Rocq checks", "write it here")
    command("demo", "certify and check Example 4.3 of the paper", "keep the certificate here")

    problem = "a problem file in TOML or POEMA JSON, or a .lp, .pip, .mps or .nl model"
    certify.add_argument("files", nargs="+", metavar="PROBLEM", help=f"{problem}; or several, or folders of them")
    for own in (relax, inspect):
        own.add_argument("problem", help=problem)
    for own in (certify, relax, inspect, check, audit):
        own.add_argument(
            "--aux",
            type=lambda path: False if path == "none" else path,
            metavar="FILE",
            help="MibS's file with the model's follower, or none; default: the model's stem with .aux, if it exists",
        )
    certify.add_argument("--bound", metavar="T", help="prove only this bound: a lower one when minimising")
    certify.add_argument("--point", metavar="x=0,y=1/2", help="prove this point optimal")
    certify.add_argument(
        "--gap", default="1e-6", metavar="G", help="accept an enclosure of width G * max(1, |value|); default 1e-6"
    )
    certify.add_argument("--form", choices=("paper", "unit", "cases", "kkt"), help="default: chosen for the problem")
    certify.add_argument(
        "--statistics", action="store_true", help="list each plugin's calls and time, and what it found"
    )
    for own in (certify, relax):
        own.add_argument("--degree", type=int, metavar="K", required=own is relax, help="the degree of the identity")
        own.add_argument("--kappa", metavar="V", help="the paper's kappa: at least the optimum when minimising")
        own.add_argument("--solver", metavar="NAME", help="any SDP solver that cvxpy has; default: chosen by size")
    for own in (certify, relax, audit, inspect):
        own.add_argument("--time-limit", type=float, metavar="S", help="end within S + 2 seconds, with what is proved")
    check.add_argument("files", nargs="+", metavar="CERT", help="certificates, or folders of *.cert.json")
    audit.add_argument(
        "files",
        nargs="+",
        metavar="CLAIM",
        help="claim files, CertSDP.jl certificates, or folders of them; with --solution, one model",
    )
    audit.add_argument(
        "--solution",
        action="append",
        metavar="FILE",
        help="a solution file of Gurobi, SCIP, HiGHS, CPLEX, GLPK, CBC or AMPL",
    )
    audit.add_argument(
        "--tolerance",
        metavar="T",
        help="a solution may miss a constraint or the optimum by T, relative (default 1e-6); "
        "a floating proof may move by T times its largest entry and be repaired (default 1e-3)",
    )
    audit.add_argument("--jobs", type=int, default=1, metavar="N", help="work on N files at once")
    check.add_argument(
        "--jobs", type=int, default=1, metavar="N", help="check N files at once, or one large one with N processes"
    )
    certify.add_argument(
        "--jobs", type=int, default=1, metavar="N", help="work on N problems at once, or on one with N processes"
    )
    check.add_argument("--junit", metavar="FILE", help="also write the results as JUnit XML")
    demands = check.add_argument_group("requirements", "Each may be given several times, and all must hold.")
    for flag, value, purpose in (
        ("--problem", "FILE", "the certificates must be about this problem"),
        ("--require-status", "STATUS", "fail unless this is the status"),
        ("--require-value", "V", "fail unless the optimum is proved to be V"),
        ("--require-lower", "V", "fail unless the optimum is proved to be at least V"),
        ("--require-upper", "V", "fail unless the optimum is proved to be at most V"),
        ("--require", "FILE", "a JSON file of certificates to check, with such requirements for each"),
    ):
        demands.add_argument(flag, action="append", default=[], metavar=value, help=purpose)
    show.add_argument("certificate")
    show.add_argument("--format", choices=("text", "latex", "html"), default="text")
    export.add_argument("certificate")
    export.add_argument("--to", choices=("rocq",), required=True, help="the proof assistant")
    return parser


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    words: list[str] = []
    for word in sys.argv[1:] if argv is None else argv:
        if words and words[-1] in _SIGNED and re.match(r"-[0-9.(]", word):  # argparse takes -1/3 for an option
            words[-1] += f"={word}"
        else:
            words.append(word)
    parser = _parser()
    arguments, rest = parser.parse_known_args(words)
    # argparse ends a list of files at the first option, and cannot intermix them under a subcommand.
    are_files = hasattr(arguments, "files") and not any(word.startswith("-") for word in rest)
    if are_files:
        arguments.files += rest
    elif rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    return arguments


def parse_limits(settings: Sequence[str]) -> Limits:
    values = {}
    for setting in settings:
        name, _, amount = setting.partition("=")
        if (
            name.replace("-", "_") not in Limits._fields
            or not re.fullmatch(r"[0-9][0-9_]{0,30}(?<!_)", amount)
            or "__" in amount
        ):
            raise InputError(
                f"--limit {setting}: expected NAME=N, with a whole number and one of {', '.join(Limits._fields)}"
            )
        values[name.replace("-", "_")] = int(amount)
    return Limits(**values)


def parse_point(text: str) -> dict[str, str]:
    """A comma ends a value. One before the = belongs to the name, as in x[steel,2]=1."""
    pairs, rest = [], text
    while rest := rest.lstrip(", "):
        name, _, rest = rest.partition("=")
        value, _, rest = rest.partition(",")
        pairs.append((name.strip(), value))
    if not all(value for _, value in pairs) or len(dict(pairs)) < len(pairs):
        raise InputError("--point: expected each variable once, as in x=0,y=1/2")
    return dict(pairs)
