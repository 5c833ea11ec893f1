"""Strict access to the parts of a JSON document. `place` says where a part stands, for error messages."""

import json
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

from flint import fmpq

from .errors import InputError
from .expression import LONGEST_PYTHON_NUMBER, NUMBER, decimal
from .limits import require

Json = dict[str, Any]
_RATIONAL = re.compile(r"-?[0-9]+(?:/0*[1-9][0-9]*)?")
_DECIMAL = re.compile(f"(-?)({NUMBER})")
_EXPECTED_RATIONAL = 'expected a rational as a string, such as "-1/3"'


def _no_float(literal: str) -> NoReturn:
    raise InputError(f'the float {literal[:40]} is not allowed; a number is a string such as "1/3"')


def _unique(pairs: list[tuple[str, Any]]) -> Json:
    result = dict(pairs)
    if len(result) < len(pairs):
        key = next(key for key, count in Counter(key for key, _ in pairs).items() if count > 1)
        raise InputError(f"duplicate JSON key {key[:40]!r}")
    return result


STRICT_JSON = json.JSONDecoder(object_pairs_hook=_unique, parse_float=_no_float, parse_constant=_no_float)
LENIENT_JSON = json.JSONDecoder(parse_float=_no_float, parse_constant=_no_float)  # faster, as it lets keys repeat


@contextmanager
def json_faults() -> Iterator[None]:
    try:
        yield
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    except ValueError:
        raise InputError("a bare JSON integer is too long; a number is a string") from None


def parse_json(source: str, decimal: Callable[[str], Any] = _no_float) -> Any:
    require("file_size", len(source))
    with json_faults():
        return json.loads(source, object_pairs_hook=_unique, parse_float=decimal, parse_constant=decimal)


def table(value: Any, place: str) -> Json:
    if not isinstance(value, dict):
        raise InputError(f"{place}: expected a table of keys and values")
    return value


def record(value: Any, place: str, required: Collection[str], optional: Collection[str] = ()) -> Json:
    """A table with all the required keys and no unknown one."""
    for key in table(value, place):
        if key not in required and key not in optional:
            known = ", ".join([*required, *optional][:12]) or "none"
            raise InputError(f"{place}: unknown key {key[:40]!r} (known keys: {known})")
    for key in required:
        if key not in value:
            raise InputError(f"{place}: the key {key!r} is missing")
    return value


def one_of(value: Json, place: str, keys: tuple[str, ...]) -> str:
    present = [key for key in keys if key in value]
    if len(present) != 1:
        raise InputError(f"{place}: give exactly one of {', '.join(keys)}")
    return present[0]


def choice(value: Any, place: str, keys: tuple[str, ...]) -> tuple[str, Any]:
    """The key and the value of a table that has exactly one of these keys, and no other."""
    if isinstance(value, dict) and len(value) == 1:
        (key,) = value
        if key in keys:
            return key, value[key]
    record(value, place, [], keys)
    raise InputError(f"{place}: give exactly one of {', '.join(keys)}")


def array(value: Any, place: str, length: int | None = None) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{place}: expected a list")
    if length is not None and len(value) != length:
        raise InputError(f"{place}: expected a list of {length}, found {len(value)}")
    return value


def entries(value: Any, place: str, length: int | None = None) -> Iterator[tuple[Any, str]]:
    """Each entry of a list with its own place, counted from 1."""
    return ((entry, f"{place}[{i}]") for i, entry in enumerate(array(value, place, length), 1))


def text(value: Any, place: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{place}: expected a string")
    return value


def texts(value: Any, place: str) -> list[str]:
    if set(map(type, array(value, place))) <= {str}:
        return list(value)
    return [text(*entry) for entry in entries(value, place)]


def rational(value: Any, place: str) -> fmpq:
    if not (isinstance(value, str) and _RATIONAL.fullmatch(value)):
        raise InputError(f"{place}: {_EXPECTED_RATIONAL}")
    if len(value) <= LONGEST_PYTHON_NUMBER:
        return fmpq(*map(int, value.split("/")))
    require("digits", len(value))
    return fmpq(value)


def weight(value: Any, place: str) -> fmpq:
    """A rational, or a decimal such as -1.25e-3."""
    if isinstance(value, str) and (match := _DECIMAL.fullmatch(value)):
        return -decimal(match[2]) if match[1] else decimal(match[2])
    return rational(value, place)


def rationals(value: Any, place: str, required: Collection[str], optional: Collection[str] = ()) -> dict[str, fmpq]:
    """A table from names to rationals."""
    fields = record(value, place, dict.fromkeys(required), dict.fromkeys(optional))
    return {name: rational(entry, f"{place}.{name}") for name, entry in fields.items()}


def triangle(value: Any, place: str, order: int) -> list[list[fmpq]]:
    """The rows of a lower triangle: row i has i entries."""
    numbers = triangle_entries(value, place, order)
    return [[numbers[entry] for entry in row] for row in value]


def triangle_entries(value: Any, place: str, order: int) -> dict[str, fmpq]:
    """The value of each entry of a lower triangle. A large one has few different entries, and each is read once."""
    require("block_order", order)
    numbers: dict[str, fmpq] = {}
    for i, (row, where) in enumerate(entries(value, place, order), 1):
        try:
            new = set(array(row, where, i)).difference(numbers)
        except TypeError:  # it holds a list or a table
            raise InputError(f"{where}: {_EXPECTED_RATIONAL}") from None
        numbers |= {entry: rational(entry, where) for entry in new}
    return numbers
