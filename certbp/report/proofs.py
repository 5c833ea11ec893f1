"""A checked certificate as a document, in each of the formats."""

from ..kernel.errors import InputError
from ..kernel.fields import Json
from ..kernel.problem import Model
from ..kernel.verdict import Checked
from . import html, latex, proof_text
from .outline import Outline
from .text import verdict_text

FORMATS = {"text": proof_text.document, "latex": latex.document, "html": html.document}
_REJECTIONS = {"text": verdict_text, "latex": latex.rejection, "html": html.rejection}


def show(verdict: Checked, document: Json, model: Model, format: str) -> str:
    if format not in FORMATS:
        raise InputError(f"format: expected one of {', '.join(FORMATS)}")
    return FORMATS[format](Outline(verdict, document, model))


def rejection(verdict: Checked, format: str) -> str:
    """In place of the proof. The reason can quote the file, so it is escaped like any other text."""
    return _REJECTIONS[format](verdict)
