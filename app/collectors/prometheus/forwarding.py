"""What a Prometheus server does to a series' labels before remote write sends it.

Its query API shows neither `external_labels` nor the work of `write_relabel_configs`, and history
that lacked them would go to other streams than the samples to come.
"""

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import yaml

from breakline.errors import InputError

_ROUTE = "/v1/prometheus/write"
_REFERENCE = re.compile(r"\$(?:(\$)|\{(\w+)\}|(\w+))", re.ASCII)


@dataclass(frozen=True)
class Forwarding:
    external_labels: Mapping[str, str] = field(default_factory=dict)
    relabellings: Sequence[Mapping[str, Any]] = ()

    @classmethod
    def from_configuration(cls, text: str) -> list[Self]:
        """One for each `remote_write` entry that points at a Breakline, or one for none."""
        try:
            # This loader leaves every value as text, so that `on` and `010` stay as they are.
            configuration = yaml.load(text, yaml.BaseLoader)
            external = configuration.get("global", {}).get("external_labels", {})
            entries = [e for e in configuration.get("remote_write", []) if _ROUTE in e["url"]]
        except (yaml.YAMLError, AttributeError, KeyError, TypeError):
            raise InputError("The configuration that Prometheus shows cannot be read.") from None
        return [cls(external, entry.get("write_relabel_configs", [])) for entry in entries or [{}]]

    def apply(self, stored: Mapping[str, str]) -> dict[str, str] | None:
        """None for a series that is not sent."""
        labels = {**self.external_labels, **stored}
        for step in self.relabellings:
            try:
                if not _relabel(labels, step):
                    return None
            except re.error as error:
                raise InputError(
                    f"write_relabel_configs has the expression {step['regex']!r}, which cannot "
                    f"be followed here ({error})."
                ) from None
            labels = {name: value for name, value in labels.items() if value}
        return labels


def _relabel(labels: dict[str, str], step: Mapping[str, Any]) -> bool:
    """Changes `labels`, and says whether the series is kept."""
    pattern = re.compile(step.get("regex", "(.*)"), re.ASCII)
    source = step.get("separator", ";").join(
        labels.get(n, "") for n in step.get("source_labels", [])
    )
    target, replacement = step.get("target_label", ""), step.get("replacement", "$1")
    match action := step.get("action", "replace").lower():
        case "keep" | "drop":
            return bool(pattern.fullmatch(source)) == (action == "keep")
        case "keepequal" | "dropequal":
            return (source == labels.get(target, "")) == (action == "keepequal")
        case "replace":
            if found := pattern.fullmatch(source):
                labels[_expand(target, found)] = _expand(replacement, found)
        case "lowercase" | "uppercase":
            labels[target] = source.lower() if action == "lowercase" else source.upper()
        case "hashmod":
            digest = hashlib.md5(source.encode(), usedforsecurity=False).digest()
            labels[target] = str(int.from_bytes(digest[8:]) % int(step["modulus"]))
        case "labelmap":
            for name, value in sorted(labels.items()):
                if found := pattern.fullmatch(name):
                    labels[_expand(replacement, found)] = value
        case "labelkeep" | "labeldrop":
            for name in list(labels):
                if bool(pattern.fullmatch(name)) == (action == "labeldrop"):
                    del labels[name]
        case _:
            raise InputError(f"write_relabel_configs has the unknown action {action!r}.")
    return True


def _expand(template: str, found: re.Match[str]) -> str:
    groups = found.groupdict() | {str(n): found[n] for n in range(found.re.groups + 1)}
    return _REFERENCE.sub(lambda ref: ref[1] or groups.get(ref[2] or ref[3]) or "", template)
