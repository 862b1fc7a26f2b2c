"""YAML with the scalars of version 1.2: 1e-6 is a number, 010 is ten, and `on` and `1:30` are text."""

import re
from typing import Any, ClassVar

import yaml

from sos_core.errors import InputError

MAX_YAML_CHARACTERS = 8 * 2**20
MAX_YAML_VALUES = 1_000_000

_TAG = "tag:yaml.org,2002:"
_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9]+",
    "float": r"[-+]?(\.[0-9]+|[0-9]+\.?[0-9]*)([eE][-+]?[0-9]+)?|[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)",
    "merge": r"<<",
}


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: ClassVar[dict] = {}  # type: ignore[misc]

    def __init__(self, text: str, max_depth: int) -> None:
        super().__init__(text)
        self._max_depth = max_depth
        self._depth = 0
        self._values = 0
        self._values_under: dict[yaml.Node | None, int] = {}

    def compose_node(self, parent: Any, index: Any) -> Any:
        """Enforce the limits while reading, with an alias counted as all that it stands for."""
        event = self.peek_event()
        if self._depth > self._max_depth:
            raise _problem(f"nested deeper than {self._max_depth} levels", event)
        before = self._values
        self._depth += 1
        node = super().compose_node(parent, index)
        self._depth -= 1
        if not isinstance(event, yaml.AliasEvent):
            self._values += 1
            self._values_under[node] = self._values - before
            if isinstance(node, yaml.MappingNode):
                _refuse_repeated_keys(node)
        elif node in self._values_under:
            self._values += self._values_under[node]
        else:
            raise _problem("an alias refers to itself", event)
        if self._values > MAX_YAML_VALUES:
            raise _problem(f"more than {MAX_YAML_VALUES} values", event)
        return node


def _refuse_repeated_keys(mapping: yaml.MappingNode) -> None:
    seen = set()
    for key, _ in mapping.value:
        if isinstance(key, yaml.ScalarNode):
            if key.value in seen:
                raise _problem(f"the key {key.value!r} is given twice", key)
            seen.add(key.value)


def _problem(cause: str, where: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=cause, problem_mark=where.start_mark)


for _name, _pattern in _SCALARS.items():
    _Loader.add_implicit_resolver(_TAG + _name, re.compile(f"(?:{_pattern})$"), None)
_Loader.add_constructor(_TAG + "int", lambda _, node: int(node.value))


def parse_yaml(text: str, source: str, max_depth: int) -> list[Any]:
    """Return the documents, at least one, in YAML text."""
    if len(text) > MAX_YAML_CHARACTERS:
        raise InputError(f"{source}: over the limit of {MAX_YAML_CHARACTERS // 2**20} MiB for YAML; use JSON")
    documents = []
    try:
        loader = _Loader(text.replace("\N{NO-BREAK SPACE}", " "), max_depth)
        while loader.check_data():
            documents.append(loader.get_data())
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        place = f"line {mark.line + 1}, column {mark.column + 1}: " if mark else ""
        cause = "a tab is used where YAML needs spaces" if "'\\t'" in str(error.problem) else error.problem
        raise InputError(f"{source}: {place}{cause}") from None
    except (yaml.YAMLError, ValueError, TypeError, KeyError, AttributeError) as error:
        # PyYAML lets the errors of its constructors through, as in `!!float word`.
        raise InputError(f"{source}: not valid YAML: {error}") from None
    documents = [document for document in documents if document is not None]
    if not documents:
        raise InputError(f"{source}: is empty")
    return documents
