"""Groups of commands that import a command only when it runs, which keeps --help quick."""

from collections.abc import Collection
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

# Rich's help pages take longer to import than NumPy does.
PLAIN: dict[str, Any] = {
    "add_completion": False,
    "rich_markup_mode": None,
    "pretty_exceptions_enable": False,
    "context_settings": {"help_option_names": ["-h", "--help"], "max_content_width": 100},
}


class LazyGroup(TyperGroup):
    """Subclasses give `names`, and for each a summary and a function or a `typer.Typer`."""

    names: Collection[str] = ()

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        for name in self.names:
            self.add_command(TyperCommand(name))

    def summary(self, name: str) -> str:
        raise NotImplementedError

    def load(self, name: str) -> Any:
        raise NotImplementedError

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, self.summary(name)) for name in self.names])

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if (name := args[0]) in self.names:
            target, holder = self.load(name), typer.Typer(**PLAIN)
            if isinstance(target, typer.Typer):
                holder.add_typer(target, name=name)
            else:
                holder.command(name)(target)
            self.add_command(typer.main.get_group(holder).commands[name])
        return super().resolve_command(ctx, args)
