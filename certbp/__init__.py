"""Exact rational certificates for robust bilevel and polynomial optimisation. docs/python.md describes this API.

Names are loaded on first use, so that checking a certificate imports python-flint and nothing heavier.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .audit.verdicts import Audit, audit_claim
    from .batch import audit_all, check_all
    from .certificate import Certificate, check
    from .certifying import certify
    from .kernel.errors import InputError
    from .kernel.limits import Limits
    from .own_grams import RoundingError, round_grams
    from .problem import Problem
    from .theorems import check_point, farkas, hypotheses, relax_paper
    from .verdict import Verdict

__version__ = "0.1.0"
_HOMES = {
    "Problem": "problem",
    "certify": "certifying",
    "Certificate": "certificate",
    "check": "certificate",
    "Verdict": "verdict",
    "InputError": "kernel.errors",
    "Limits": "kernel.limits",
    "round_grams": "own_grams",
    "RoundingError": "own_grams",
    "check_point": "theorems",
    "farkas": "theorems",
    "hypotheses": "theorems",
    "relax_paper": "theorems",
    "audit_claim": "audit.verdicts",
    "Audit": "audit.verdicts",
    "audit_all": "batch",
    "check_all": "batch",
}
__all__ = [
    "Audit",
    "Certificate",
    "InputError",
    "Limits",
    "Problem",
    "RoundingError",
    "Verdict",
    "audit_all",
    "audit_claim",
    "certify",
    "check",
    "check_all",
    "check_point",
    "farkas",
    "hypotheses",
    "relax_paper",
    "round_grams",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'certbp' has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
