"""Arithmetic over a graph's parameters: + - * / ^ and brackets, by recursive descent."""

import math
import re
from collections.abc import Mapping

from .errors import InputError, shown, suggestion
from .quantities import NUMBER, to_float

NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(rf"{NUMBER}|{NAME}|\*\*|\S")
_LONGEST, _DEEPEST = 2000, 50


def evaluate(source: str, parameters: Mapping[str, float]) -> float:
    if len(source) > _LONGEST:
        raise InputError(f"an expression may be {_LONGEST:,} characters long, got {len(source):,}")
    parser = _Parser(source, parameters)
    try:
        value = parser.sum(0)
    except ZeroDivisionError:
        raise InputError(f"{shown(source)} divides by zero") from None
    except OverflowError:
        value = math.inf
    if not math.isfinite(value):
        raise InputError(f"{shown(source)} has no finite value")
    if parser.tokens:
        raise parser.unexpected(parser.tokens[-1])
    return value


class _Parser:
    def __init__(self, source: str, parameters: Mapping[str, float]) -> None:
        self.source, self.parameters = source, parameters
        self.tokens: list[str] = _TOKEN.findall(source)[::-1]

    def take(self, *wanted: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in wanted else None

    def unexpected(self, token: str | None) -> InputError:
        found = f"unexpected {shown(token)} in" if token else "something is missing at the end of"
        return InputError(f"{found} {shown(self.source)}. Use numbers, parameters, + - * / ^ and brackets")

    def sum(self, depth: int) -> float:
        value = self.product(depth)
        while operator := self.take("+", "-"):
            value += self.product(depth) * (1 if operator == "+" else -1)
        return value

    def product(self, depth: int) -> float:
        value = self.power(depth)
        while operator := self.take("*", "/"):
            value = value * self.power(depth) if operator == "*" else value / self.power(depth)
        return value

    def power(self, depth: int) -> float:
        if depth > _DEEPEST:
            raise InputError(f"{shown(self.source)} is nested more than {_DEEPEST} deep")
        if sign := self.take("+", "-"):
            return self.power(depth + 1) * (1 if sign == "+" else -1)
        base = self.atom(depth)
        if not self.take("^", "**"):
            return base
        result = base ** self.power(depth + 1)
        return result if isinstance(result, float) else math.nan

    def atom(self, depth: int) -> float:
        token = self.tokens.pop() if self.tokens else None
        if token == "(":
            value = self.sum(depth + 1)
            if not self.take(")"):
                raise self.unexpected(self.tokens[-1] if self.tokens else None)
            return value
        if token and re.fullmatch(NUMBER, token):
            return to_float(token)
        if token and re.fullmatch(NAME, token):
            if token not in self.parameters:
                raise InputError(
                    f"unknown parameter {shown(token)} in {shown(self.source)}. {suggestion(token, self.parameters)}"
                )
            return float(self.parameters[token])
        raise self.unexpected(token)
