import shlex
import shutil
import subprocess

import pytest

from heatpulse.cli.parser import build_parser, parse
from support.command import heatpulse


def parsers(parser):
    yield parser
    for action in parser._actions:
        if isinstance(action.choices, dict):
            yield from (inner for outer in action.choices.values() for inner in parsers(outer))


@pytest.mark.parametrize("parser", list(parsers(build_parser())), ids=lambda parser: parser.prog)
def test_each_command_has_examples_that_parse(parser):
    text = parser.format_help().partition("examples:")[2].replace("\\\n", " ")
    examples = [line.partition(">")[0] for line in text.splitlines() if line.startswith("  heatpulse ")]
    assert examples
    for example in examples:
        assert callable(parse(shlex.split(example)[1:]))


@pytest.mark.skipif(not shutil.which("bash"), reason="there is no bash")
@pytest.mark.parametrize(("typed", "offered"), [("fit the", "thermoelement"), ("fit tps --spec", "--specimen-radius")])
def test_bash_completes(typed, offered, tmp_path):
    (tmp_path / "script").write_text(heatpulse("completion", "bash").out, "utf-8")
    words = f"COMP_WORDS=(heatpulse {typed}); COMP_CWORD={len(typed.split())}"
    script = f'. ./script; {words}; _shtab_heatpulse; echo "${{COMPREPLY[@]}}"'
    assert subprocess.check_output(["bash", "-c", script], cwd=tmp_path, text=True).split() == [offered]
