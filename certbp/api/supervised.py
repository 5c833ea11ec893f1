"""What the public functions make of a job that the supervisor had to cut short."""

from typing import Protocol, TypeVar

from ..supervision.errors import NoResult
from ..supervision.supervisor import Ending
from .certificate import Certificate


class HasCertificate(Protocol):
    @property
    def certificate(self) -> Certificate: ...


Anything = TypeVar("Anything")
Result = TypeVar("Result", bound=Certificate | HasCertificate)


def require_result(ending: Ending[Anything], subject: object) -> Anything:
    """`subject` is the file to name if there is none."""
    if ending.result is None:
        place = "" if subject is None else f"{subject}: "
        raise NoResult(f"{place}stopped before anything was proved: the work {ending.cut_short}")
    return ending.result


def result_of(ending: Ending[Result], subject: object = None) -> Result:
    """With a note on its certificate, if it is only a checkpoint."""
    result = require_result(ending, subject)
    if ending.cut_short is not None:
        certificate = result if isinstance(result, Certificate) else result.certificate
        certificate._notes += (f"The search did not end by itself: it {ending.cut_short}. Its best proof is kept.",)
    return result
