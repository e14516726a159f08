import click
import pytest

from spreadmark_service.cli import main


def commands(group=main, words=()):
    for name, command in group.commands.items():
        if isinstance(command, click.Group):
            yield from commands(command, (*words, name))
        else:
            yield pytest.param((*words, name), command, id=" ".join((*words, name)))


@pytest.mark.parametrize(("words", "command"), list(commands()))
def test_any_option_given_twice_is_refused(run, words, command):
    for option in command.params:
        if isinstance(option, click.Option) and not option.multiple:
            value = [] if option.is_flag else ["1"]
            twice = [option.opts[0], *value, option.opts[-1], *value]
            said = run("", *words, *twice, status=2).stderr
            assert any(f"{name} is given more than once" in said for name in option.opts)


def test_a_value_that_looks_like_its_option_is_no_repeat(run, put, jpeg):
    put("a.jpg", jpeg)
    run("mark a.jpg -o b.jpg --text --text")
