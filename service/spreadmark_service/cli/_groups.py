"""Groups of commands: loaded when they are run, and strict about repeated options."""

import importlib
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, cast

import click

from spreadmark_service.cli._start_up import whole_process

# Wrappers and containers override a service's options by adding their own at the end.
_LAST_VALUE_WINS = ("serve", "worker")


class OrderedGroup(click.Group):
    """Lists its commands in the order in which they were added, and refuses a repeated option."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, rest = super().resolve_command(ctx, args)
        if command and name not in _LAST_VALUE_WINS and not ctx.resilient_parsing:
            _refuse_repeats(click.Context(command, ctx, name, resilient_parsing=True), rest)
        return name, command, rest


class Program(OrderedGroup):
    """The outermost group, which imports only the command that is asked for."""

    def __init__(self, *, modules: Mapping[str, str], **options: Any) -> None:
        super().__init__(context_settings={"help_option_names": ["-h", "--help"]}, **options)
        self.commands = cast("dict[str, click.Command]", _LazyCommands(modules))

    def __call__(self, *args: Any, **options: Any) -> Any:
        with whole_process():
            return self.main(*args, **options)

    def main(self, *args: Any, **options: Any) -> Any:
        # On Windows click would expand `$`, `%` and `*` even in a message. See `_paths`.
        options["windows_expand_args"] = False
        return super().main(*args, **options)


class _LazyCommands(Mapping[str, click.Command]):
    def __init__(self, modules: Mapping[str, str]) -> None:
        self._modules = modules

    def __getitem__(self, name: str) -> click.Command:
        module = importlib.import_module(f"{__package__}.{self._modules[name]}")
        return cast(click.Command, getattr(module, name.replace("-", "_")))

    def __iter__(self) -> Iterator[str]:
        return iter(self._modules)

    def __len__(self) -> int:
        return len(self._modules)


def _refuse_repeats(context: click.Context, args: list[str]) -> None:
    # click would keep the last value, and say nothing.
    _, _, given = context.command.make_parser(context).parse_args(list(args))
    for option, count in Counter(given).items():
        if count > 1 and not option.multiple and not getattr(option, "is_flag", False):
            name = max(option.opts, key=len)
            raise click.UsageError(f"{name} is given more than once. Give it once.", context)
