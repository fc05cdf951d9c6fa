"""The command line: `python train.py`, or `uavgym` once installed. Commands import what they need when they run."""

import sys
from collections.abc import Sequence

import typer

from uavgym.core.errors import InputError
from uavgym.experiments.cli import commands, listing, positions, protocol
from uavgym.experiments.printing import respell_output
from uavgym.files.advice import Refusal

__all__ = ["main"]

app = typer.Typer(
    add_completion=False, pretty_exceptions_enable=False, context_settings={"help_option_names": ["-h", "--help"]}
)
app.callback(invoke_without_command=True)(commands.demo)
app.command("list")(listing.show)
for command in commands.COMMANDS + protocol.COMMANDS:
    app.command()(command)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command and exit: with 2 after a user's mistake, and with 1 if a policy failed."""
    respell_output()
    try:
        app(arguments)
    except (InputError, OSError) as error:
        reason = str(error)
        if isinstance(error, Refusal):
            reason = positions.explain(error, sys.argv[1:] if arguments is None else arguments)
        if isinstance(error, OSError) and error.filename:
            reason = f"{error.filename}: {error.strerror}"
        print(f"error: {reason}", file=sys.stderr)
        sys.exit(2)
