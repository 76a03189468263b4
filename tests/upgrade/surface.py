"""What a program may rely on, as a set of one-line facts about the code that is on the path.

An offer must not disappear, and a demand must not appear. This also runs on the release's code.
"""

import dataclasses
import inspect
import json
import typing
from collections.abc import Mapping

import typer

import breakline
from app.cli.main import cli
from app.config import Settings
from app.main import create_app

OFFER, DEMAND = "offers", "demands"


def facts():
    """Each is (OFFER or DEMAND, what it is about, the fact)."""
    return sorted({*_library(), *_commands(), *_settings(), *_routes()})


def _library():
    for name in breakline.__all__:
        yield from _thing(f"breakline.{name}", getattr(breakline, name))
    for name, value in breakline.Monitor().settings.to_dict().items():
        yield OFFER, "Monitor()", f"{name} is {json.dumps(value)}"


def _thing(name, thing):
    yield OFFER, name, "exists"
    if isinstance(thing, Mapping | tuple | list):
        yield from ((OFFER, name, f"has {item}") for item in thing)
    elif inspect.isclass(thing):
        yield from _class(name, thing)
    elif callable(thing):
        yield from _signature(name, thing)


def _class(name, kind, exported=True):
    if exported:
        for base in kind.__mro__[1:]:
            if base.__module__ == "builtins" or base.__name__ in breakline.__all__:
                yield OFFER, name, f"is a {base.__name__}"
        if not issubclass(kind, Exception):
            yield from _signature(name, kind)
    for member in dir(kind):
        if not member.startswith("_"):
            yield OFFER, name, f"has {member}"
            value = getattr(kind, member)
            if inspect.isfunction(value) or inspect.ismethod(value):
                yield from _signature(f"{name}.{member}", value)
    for field in dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ():
        if not field.name.startswith("_"):
            yield OFFER, name, f"has {field.name}"
            for inner in _records_in(field.type):
                yield from _class(f"{name}.{field.name}", inner, exported=False)


def _records_in(annotation):
    if dataclasses.is_dataclass(annotation) and annotation.__name__ not in breakline.__all__:
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _records_in(argument)


def _signature(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name == "self" or parameter.name.startswith("_"):
            continue
        if parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            yield OFFER, name, f"takes any {parameter.kind.description}"
            continue
        if parameter.kind != parameter.POSITIONAL_ONLY:
            yield OFFER, name, f"takes {parameter.name} by name"
        if parameter.kind != parameter.KEYWORD_ONLY:
            yield OFFER, name, f"takes {parameter.name} in place {place}"
        if parameter.default is parameter.empty:
            yield DEMAND, name, parameter.name
        else:
            yield OFFER, name, f"{parameter.name} defaults to {parameter.default!r}"


def _commands(command=None, name="breakline"):
    command = command or typer.main.get_command(cli)
    yield OFFER, name, "exists"
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    for parameter in command.params:
        flags = [*parameter.opts, *parameter.secondary_opts]
        if parameter in arguments:
            flags = [f"argument {arguments.index(parameter) + 1}"]
        for flag in flags:
            yield OFFER, name, f"takes {flag}"
            if parameter.required:
                yield DEMAND, name, flag
            elif parameter.default is not None:
                yield OFFER, name, f"{flag} defaults to {parameter.default!r}"
            if parameter.envvar:
                yield OFFER, name, f"{flag} reads {parameter.envvar}"
            for choice in parameter.metavar.split("|") if "|" in (parameter.metavar or "") else ():
                yield OFFER, name, f"{flag} may be {choice}"
    for word in list(getattr(command, "commands", ())):
        _, inner, _ = command.resolve_command(command.context_class(command), [word])
        yield from _commands(inner, f"{name} {word}")


def _settings():
    for name in Settings.model_fields:
        yield OFFER, f"BREAKLINE_{name.upper()}", "exists"


def _routes():
    document = create_app(Settings()).openapi()
    schemas = document["components"]["schemas"]
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route = f"{method.upper()} {path}"
            yield OFFER, route, f"needs the scope {operation.get('x-scope')}"
            for parameter in operation.get("parameters", ()):
                place = f"{parameter['in']} {parameter['name']}"
                yield from _schema(route, place, parameter["schema"], schemas, is_input=True)
                if parameter.get("required"):
                    yield DEMAND, route, place
            for media, body in operation.get("requestBody", {}).get("content", {}).items():
                yield from _schema(route, f"takes {media} ", body["schema"], schemas, is_input=True)
            for status, response in operation["responses"].items():
                if status < "400":
                    yield OFFER, route, f"answers {status}"
                    for media, body in response.get("content", {}).items():
                        yield from _schema(route, f"{status} {media} ", body["schema"], schemas)


def _schema(route, place, schema, schemas, is_input=False):
    def inner(part, step=""):
        return _schema(route, place + step, part, schemas | schema.get("$defs", {}), is_input)

    if "$ref" in schema:
        yield from inner(schemas[schema["$ref"].rpartition("/")[2]])
    for branch in (*schema.get("anyOf", ()), *schema.get("oneOf", ()), *schema.get("allOf", ())):
        yield from inner(branch)
    kinds = schema.get("type", ())
    for kind in [kinds] if isinstance(kinds, str) else kinds:
        yield OFFER, route, f"{place} may be {kind}"
        if kind == "number" and is_input:
            yield OFFER, route, f"{place} may be integer"
    for value in schema.get("enum", [schema["const"]] if "const" in schema else ()):
        yield OFFER, route, f"{place} may be {json.dumps(value)}"
    if is_input and schema.get("default") is not None:
        yield OFFER, route, f"{place} defaults to {json.dumps(schema['default'])}"
    for name, field in schema.get("properties", {}).items():
        yield OFFER, route, f"{place}.{name} exists"
        yield from inner(field, f".{name}")
    for name in schema.get("required", ()) if is_input else ():
        yield DEMAND, route, f"{place}.{name}"
    for key, step in (("items", "[]"), ("additionalProperties", ".*")):
        if isinstance(schema.get(key), dict):
            yield from inner(schema[key], step)


def losses(released, current):
    """What would break a program that was written against `released`."""
    released, current = ({tuple(fact) for fact in side} for side in (released, current))
    known = {subject for _, subject, _ in released}
    lost = {fact for fact in released - current if fact[0] == OFFER}
    # A default that depends on the mode is None in a signature; "Monitor()" pins what it means.
    by_mode = {fact.split()[0] for _, subject, fact in released if subject == "Monitor()"}
    lost = {fact for fact in lost if not _now_by_mode(fact, by_mode, current)}
    # The fields of a new, optional object are no demand on a program that does not send it.
    offered = {(subject, fact) for _, subject, fact in released}
    demanded = {
        (side, subject, fact)
        for side, subject, fact in current - released
        if side == DEMAND and subject in known and _within_released(subject, fact, offered)
    }
    return sorted(f"{subject} no longer {side}: {fact}" for side, subject, fact in lost) + sorted(
        f"{subject} now {side}: {fact}" for side, subject, fact in demanded
    )


def _now_by_mode(fact, settings, current):
    _, subject, text = fact
    place, is_default, _ = text.partition(" defaults to ")
    name = place.rpartition(".")[2].removeprefix("--").replace("-", "_")
    unset = {(OFFER, subject, f"{place} {words}") for words in ("defaults to None", "may be null")}
    return bool(is_default) and name in settings and bool(unset & current)


def _within_released(subject, fact, offered):
    holder, is_field, _ = fact.rpartition(".")
    return not is_field or (subject, f"{holder} may be object") in offered
