"""The command line. Tables go to standard output; progress and warnings go to standard error."""

import sys
from collections.abc import Sequence

from bayesfish.cli.arguments import parser


def main(arguments: Sequence[str] | None = None) -> None:
    words = list(sys.argv[1:] if arguments is None else arguments)
    options = parser().parse_args(words)
    options.typed = words
    # Imported only now, so that --help and mistakes in the arguments are answered at once.
    from bayesfish.cli.process import run

    sys.exit(run(options))
