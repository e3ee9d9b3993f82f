from argparse import Namespace
from pathlib import Path

import shtab

from heatpulse.cli.parser import build_parser


def completion(options: Namespace) -> int:
    parser = build_parser()
    for action in parser.all_actions():
        if action.type is Path:
            action.complete = shtab.FILE  # pyright: ignore[reportAttributeAccessIssue]
    print(shtab.complete(parser, options.shell))
    return 0
