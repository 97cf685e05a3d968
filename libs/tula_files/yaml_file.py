"""YAML and JSON files, read safely into checked models."""

import re
import unicodedata
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from tula.errors import InputError, field_path
from tula_files.source import MEGABYTE, Source, load, quoted, read_text, warn
from tula_files.table.moments import month_first_readings, parse_date, parse_when

MAX_YAML_BYTES = 8 * MEGABYTE
MAX_NESTING = 32
MAX_VALUES = 1_000_000
"""Counted with aliases expanded."""

ModelT = TypeVar("ModelT", bound=BaseModel)

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_MOST_CAUSES = 5
_WHOLE = re.compile(r"[-+]?(0|[1-9][0-9_]{0,30})|0x[0-9a-fA-F]{1,16}")
_DECIMAL = re.compile(r"[-+]?([0-9][0-9_]{0,30}\.?[0-9]{0,40}|\.[0-9]{1,40})([eE][-+]?[0-9]{1,2})?")
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_EXPECTED = {
    "string_type": "text",
    "enum": "keyword",
    "literal_error": "keyword",
    "date_from_datetime_parsing": "date",
    "date_from_datetime_inexact": "date",
}
_PLAIN_TAGS = ("str", "int", "float", "bool", "null", "timestamp", "map", "seq")


def read_model(path: Source | Path | str, model: type[ModelT]) -> ModelT:
    """Raises InputError naming the file, the line, the field and the cause."""
    source = load(path, max_bytes=MAX_YAML_BYTES)
    return parse_model(read_text(source), source.name, model)


def parse_model(text: str, name: str, model: type[ModelT]) -> ModelT:
    root = _compose(text, name)
    builder = _Builder(name)
    try:
        try:
            return model.model_validate(builder.build(root))
        except ValidationError as error:
            # YAML cannot tell `id: 101` from a number, or `1/4/2025` from text; the model can.
            builder.expected = {
                _node_at(root, detail["loc"])[0]: _EXPECTED[detail["type"]]
                for detail in error.errors()
                if detail["type"] in _EXPECTED
            }
            if not builder.expected:
                raise
            return model.model_validate(builder.build(root))
    except ValidationError as error:
        raise InputError(_describe(error, root, name)) from None


def _compose(text: str, name: str) -> yaml.Node:
    text = text.replace("\xa0", " ")  # What pasting from a web page leaves.
    if text.lstrip().startswith("{"):
        text = text.replace("\t", " ")  # JSON may be indented with tabs; YAML may not.
    try:
        _check_extent(text, name)
        root: yaml.Node | None = yaml.compose(text, _Loader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = mark.line if mark else 0
        cause = ", ".join(part for part in (error.context, error.problem) if part)
        if "\t" in "".join(text.splitlines()[line : line + 1]):
            cause += " (indent with spaces, not tabs)"
        raise InputError(f"{name}, line {line + 1}: not valid YAML: {cause}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{name}: not valid YAML: {str(error).splitlines()[0]}") from None
    if root is None:
        raise InputError(f"{name}: the file is empty")
    return root


def _check_extent(text: str, name: str) -> None:
    """Measure the document from its events, before anything recurses or is expanded."""
    sizes: dict[str | None, int] = {}
    opened: list[tuple[str | None, int]] = []
    count = 0
    for event in yaml.parse(text, _Loader):
        cause = None
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count))
            count += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = count - before
        elif isinstance(event, yaml.AliasEvent):
            count += sizes.get(event.anchor, 1)
            if any(anchor == event.anchor for anchor, _ in opened):
                cause = f"the alias *{event.anchor} contains itself"
        else:
            count += 1
        if len(opened) > MAX_NESTING:
            cause = f"nested more than {MAX_NESTING} levels deep"
        elif count > MAX_VALUES:
            cause = f"more than {MAX_VALUES:,} values once aliases are expanded"
        if cause and event.start_mark:
            raise InputError(f"{name}, line {event.start_mark.line + 1}: {cause}")


class _Builder:
    """Nodes to plain values. Unlike YAML 1.1, `010`, `12:30` and `no` stay text."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.expected: dict[yaml.Node, str] = {}

    def build(self, node: yaml.Node, depth: int = 0) -> object:
        if depth > MAX_NESTING:
            raise self._error(node, f"nested more than {MAX_NESTING} levels deep")
        if node.tag.removeprefix("tag:yaml.org,2002:") not in (*_PLAIN_TAGS, "value"):
            raise self._error(node, f"the tag {quoted(node.tag)} is not allowed")
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, depth + 1)
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, depth + 1) for item in node.value]
        return self._scalar(node)

    def _mapping(self, node: yaml.MappingNode, depth: int) -> dict[str, object]:
        own: dict[str, object] = {}
        merged: dict[str, object] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self._error(key, "a key must be plain text")
            built = self.build(value, depth)
            text = unicodedata.normalize("NFC", key.value)
            if key.tag.endswith(":merge"):
                for other in built if isinstance(built, list) else [built]:
                    if not isinstance(other, dict):
                        raise self._error(key, "<< can merge only mappings")
                    merged = other | merged
            elif text in own:
                raise self._error(key, f"the key {quoted(text)} is given twice")
            else:
                own[text] = built
        return merged | own

    def _scalar(self, node: yaml.Node) -> object:
        text: str = unicodedata.normalize("NFC", node.value)
        expected = self.expected.get(node)
        if expected == "date":
            return self._date(node, text)
        if expected == "keyword" and not _DECIMAL.fullmatch(text):
            return re.sub(r"[ _]", "-", text.lower())
        if getattr(node, "style", None):
            return text
        if text.lower() in _WORDS and (_WORDS[text.lower()] is None or expected != "text"):
            return _WORDS[text.lower()]
        if expected == "text":
            return text
        if _WHOLE.fullmatch(text):
            return int(text.replace("_", ""), 0)
        if _DECIMAL.fullmatch(text) and not text.isdigit():
            return Decimal(text.replace("_", ""))
        if _DATE.fullmatch(text):
            try:
                return date.fromisoformat(text)
            except ValueError:
                raise self._error(node, f"{text} is not a date") from None
        return text

    def _date(self, node: yaml.Node, text: str) -> date:
        try:
            if parse_when(text).clock_s or (text.isdigit() and len(text) != len("YYYYMMDD")):
                raise ValueError(f"{quoted(text)} is not a date; write it as 2025-04-30")
            day = parse_date(text)
        except ValueError as error:
            raise self._error(node, str(error)) from None
        if month_first_readings([text]).get(day, day) != day:
            place = f"{self.name}, line {node.start_mark.line + 1}"
            warn(place, f"dates are read day first: {quoted(text)} is {day:%d %B %Y}")
        return day

    def _error(self, node: yaml.Node, cause: str) -> InputError:
        return InputError(f"{self.name}, line {node.start_mark.line + 1}: {cause}")


def _node_at(root: yaml.Node, location: tuple[int | str, ...]) -> tuple[yaml.Node, int]:
    """The deepest node on a pydantic error's path, and its line."""
    node, line = root, root.start_mark.line
    for part in location:
        if isinstance(node, yaml.SequenceNode) and isinstance(part, int):
            if part < len(node.value):
                node = node.value[part]
                line = node.start_mark.line
        elif isinstance(node, yaml.MappingNode):
            for key, value in node.value:
                if key.value == part:
                    node, line = value, key.start_mark.line
                    break
    return node, line + 1


def _describe(error: ValidationError, root: yaml.Node, name: str) -> str:
    causes = []
    for detail in error.errors(include_url=False, include_input=False)[:_MOST_CAUSES]:
        cause = detail["msg"].removeprefix("Value error, ")
        if detail["type"] == "extra_forbidden":
            cause = "unknown field"
        elif detail["type"] == "model_type":
            cause = "expected fields written as `name: value`"
        field = f"{field_path(detail['loc'])}: " if detail["loc"] else ""
        causes.append(f"line {_node_at(root, detail['loc'])[1]}: {field}{cause}")
    if error.error_count() > _MOST_CAUSES:
        causes.append(f"and {error.error_count() - _MOST_CAUSES} more")
    return f"{name}, " + "; ".join(causes)
