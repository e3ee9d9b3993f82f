"""A command line written for the release still parses. Flags may be added."""

import re

import pytest

from promises.cases import released
from promises.surfaces import arguments_of, command_parsers


@pytest.fixture(scope="module")
def parsers():
    return command_parsers()


@pytest.mark.parametrize("command", released("flags"))
def test_a_command_keeps_its_arguments(command, parsers):
    then, now = released("flags")[command], arguments_of(parsers[command])
    assert then.keys() - now.keys() == set()
    for name, argument in then.items():
        assert now[name]["takes"] == argument["takes"], name
        if "choices" in argument:
            offered = now[name].get("choices") or re.findall(r"\w+", parsers[command].format_help())
            assert set(argument["choices"]) <= set(offered), name
    assert _required(now) <= _required(then)


def _required(arguments):
    return {name for name, argument in arguments.items() if argument.get("required")}
