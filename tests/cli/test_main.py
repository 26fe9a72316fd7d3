import shlex
import sys

import click
import pytest

from edgecast.cli.main import edgecast


def leaves(command, words=()):
    if not isinstance(command, click.Group):
        return [words]
    context = click.Context(command)
    names = command.list_commands(context)
    return [leaf for name in names for leaf in leaves(command.get_command(context, name), (*words, name))]


@pytest.mark.parametrize("words", leaves(edgecast), ids=" ".join)
def test_every_command_has_an_example_made_of_its_own_flags(cli, words):
    command = edgecast
    for word in words:
        command = command.get_command(click.Context(command), word)
    example = shlex.split(command.help.partition("Example: ")[2].partition("\n\n")[0])
    flags = {flag for parameter in command.params for flag in (*parameter.opts, *parameter.secondary_opts)}
    assert tuple(example[: len(words) + 1]) == ("edgecast", *words)
    assert {word for word in example if word.startswith("-")} <= flags
    assert "Example: edgecast" in cli(*words, "--help").out


def test_a_missing_extra_names_the_install_command(cli, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "optuna", None)
    monkeypatch.delitem(sys.modules, "edgecast.trainer.jobs.tune", raising=False)
    assert 'pip install ".[train]"' in cli("tune", "drone", tmp_path).refusal()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["fly"], "fly"),
        (["inspect", "nowhere.csv"], "nowhere.csv"),
        (["export", "--int8"], "edgecast train"),
        (["train", "drone", ".", "--device", "abacus"], "abacus"),
        (["train", "drone", ".", "--epochs", "0"], "epochs"),
    ],
)
def test_a_wrong_command_gets_one_line(cli, arguments, cause):
    assert cause in cli(*arguments).refusal()
