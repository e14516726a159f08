import click
import pytest

from spreadmark_service.cli import main


def commands(group=main, words=()):
    for name, command in group.commands.items():
        if isinstance(command, click.Group):
            yield from commands(command, (*words, name))
        elif name not in ("serve", "worker"):
            yield pytest.param((*words, name), command, id=" ".join((*words, name)))


@pytest.mark.parametrize(("words", "command"), list(commands()))
def test_any_option_given_twice_is_refused(run, words, command):
    for option in command.params:
        if isinstance(option, click.Option) and not option.multiple and not option.is_flag:
            twice = [option.opts[0], "1", option.opts[-1], "2"]
            said = run("", *words, *twice, status=2).stderr
            assert any(f"{name} is given more than once" in said for name in option.opts)


def test_a_value_that_looks_like_its_option_is_no_repeat_and_a_flag_may_be_repeated(run, put, jpeg):
    put("a.jpg", jpeg)
    run("mark a.jpg -o b.jpg --text --text --force --force")
