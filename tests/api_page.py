"""docs/api.md, from the docstrings. `python -m tests.api_page` rewrites it."""

import inspect
import re
import textwrap
from functools import cached_property
from importlib import import_module
from pathlib import Path

from tests.public_api import MODULES, members

PAGE = Path(__file__).parents[1] / "docs" / "api.md"
HEAD = """# API

These are all the public names, and the rest is private. The page is generated from the docstrings, which `help()` shows
too. `python train.py COMMAND --help` describes a command, and each scenario's page lists its settings.
"""
SECTION = re.compile(r"^(Args|Attributes|Returns|Raises|Warns|Examples?):\n", re.MULTILINE)
ENTRY = re.compile(r"^(\S[^:\n]*): ", re.MULTILINE)

# A constant or a type alias has no docstring.
VALUES = {
    "Array": "A NumPy array, for annotations.",
    "CHECKS": "The checks that `check_scenario` runs.",
    "Stream": "The state of an episode's random stream, for annotations. A kernel draws from it with `uniform`.",
}


class Typed(str):
    """A default as it would be typed, or "..." for one that cannot be."""

    def __new__(cls, value):
        is_plain = value is None or isinstance(value, bool | int | float | str | tuple)
        return super().__new__(cls, repr(value).replace("'", '"') if is_plain and "<" not in repr(value) else "...")

    def __repr__(self):
        return str(self)


def call(name, function):
    """The signature without its annotations, as a block."""
    parameters = []
    for parameter in inspect.signature(function).parameters.values():
        default = parameter.default if parameter.default is parameter.empty else Typed(parameter.default)
        if parameter.name != "self":
            parameters.append(parameter.replace(annotation=parameter.empty, default=default))
    return block(textwrap.fill(f"{name}{inspect.Signature(parameters)}", 110, subsequent_indent="    "))


def block(text):
    return f"```text\n{text}\n```"


def table(kind, pairs):
    rows = ["| `{}` | {} |".format(name, text.replace("|", r"\|")) for name, text in pairs]
    return "\n".join([f"| {kind} | meaning |", "|---|---|", *rows])


def one_line(text):
    return " ".join(text.split())


def section(title, body):
    body = textwrap.dedent(body).strip()
    if title.startswith("Example"):
        return block(body)
    if title == "Returns":
        return f"**Returns.** {one_line(body)}"

    _, *entries = ENTRY.split(body)
    pairs = list(zip(entries[::2], map(one_line, entries[1::2]), strict=True))
    if title in ("Raises", "Warns"):
        return " ".join(f"**{title} `{name}`.** {text}" for name, text in pairs)
    return table("argument" if title == "Args" else "attribute", pairs)


def prose(value):
    """The paragraphs of a docstring in Google's style."""
    lead, *rest = SECTION.split(inspect.getdoc(value))
    return [lead.strip(), *(section(title, body) for title, body in zip(rest[::2], rest[1::2], strict=True))]


def describe(name, value, public):
    if name in VALUES:
        return [VALUES[name]]

    value = getattr(value, "py_func", value)
    if not inspect.isclass(value):
        return [call(name, value), *prose(value)]

    is_built_by_users = not issubclass(value, Exception) and not hasattr(value, "model_fields")
    paragraphs = [call(name, value), *prose(value)] if is_built_by_users else prose(value)
    inherited = {member for base in value.__mro__[1:] if base.__name__ in public for member in members(base)}
    own = {member: getattr(value, member, None) for member in members(value) if member not in inherited}

    properties = {member: each for member, each in own.items() if isinstance(each, property | cached_property)}
    if rows := [(member, one_line(each.__doc__)) for member, each in properties.items() if each.__doc__]:
        paragraphs.append(table("property", rows))

    for member, each in own.items():
        if member not in properties and inspect.isroutine(each) and each.__doc__:
            paragraphs += [f"#### `{name}.{member}`", call(member, each), *prose(each)]
    return paragraphs


def page():
    modules = [module for module in map(import_module, MODULES) if getattr(module, "__all__", None)]

    index = ["| module | names |", "|---|---|"]
    paragraphs = []
    for module in modules:
        link = f"[`{module.__name__}`](#{module.__name__.replace('.', '')})"
        index.append(f"| {link} | {', '.join(f'`{name}`' for name in module.__all__)} |")

        paragraphs += [f"## `{module.__name__}`", inspect.getdoc(module)]
        for name in module.__all__:
            paragraphs += [f"### `{name}`", *describe(name, getattr(module, name), module.__all__)]
    return "\n\n".join([HEAD.strip(), "\n".join(index), *paragraphs]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
