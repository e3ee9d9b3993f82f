"""The command's flags and the Python interface's names, as plain data."""

import argparse
import dataclasses
import inspect

import heatpulse
from heatpulse.cli.parser import build_parser


def command_parsers(parser=None, name="heatpulse"):
    """Each command's parser, by the words that lead to it."""
    parser = parser or build_parser()
    found = {name: parser}
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for word, subparser in action.choices.items():
                found |= command_parsers(subparser, f"{name} {word}")
    return found


def arguments_of(parser):
    """Each flag by its name, and each positional by its place."""
    found, place = {}, 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            continue
        place += not action.option_strings
        for name in action.option_strings or [f"positional {place}"]:
            found[name] = {"takes": {0: "nothing", "+": "several", "*": "several"}.get(action.nargs, "one")}
            if action.required:
                found[name]["required"] = True
            if action.choices:
                found[name]["choices"] = list(action.choices)
    return found


def signature_of(name):
    """The parameters of a public function or class, in order, each as its name, its kind and whether it is needed."""
    return [
        [one.name, one.kind.name, one.default is one.empty and one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)]
        for one in inspect.signature(getattr(heatpulse, name)).parameters.values()
    ]


def fields_of(name):
    return [field.name for field in dataclasses.fields(getattr(heatpulse, name))]
