"""The process around a command: its streams, its warnings, and the ways in which it ends."""

from __future__ import annotations

import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

import click

from ._terminal import note

_INTERRUPTED, _PIPE_CLOSED = 130, 141  # what a shell reports for SIGINT and SIGPIPE


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the orthosift command with these arguments, by default the process's own, and exit.

    Examples
    --------
    >>> try:
    ...     main(["--version"])
    ... except SystemExit as end:
    ...     print("status", end.code)
    orthosift ...
    status 0
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show is no failure
    try:
        with warnings.catch_warnings():
            status = _run(list(sys.argv[1:] if arguments is None else arguments))
    except KeyboardInterrupt as interrupt:
        note(" ".join(["\nInterrupted.", *getattr(interrupt, "__notes__", ())]))
        status = _INTERRUPTED
    except BrokenPipeError:
        _abandon_output()
        status = _PIPE_CLOSED
    sys.exit(status)


def _run(arguments: list[str]) -> int:
    # Imported here, where Ctrl-C is already caught: NumPy takes a moment.
    from orthosift import OrthosiftError, OrthosiftWarning
    from orthosift_tables import OptionNeededError

    from ._commands import orthosift
    from ._tables import with_flags

    warnings.simplefilter("default", OrthosiftWarning)
    warnings.showwarning = lambda message, *_, **__: note(f"Warning: {message}")
    try:
        with orthosift.make_context("orthosift", arguments or ["--help"]) as context:
            orthosift.invoke(context)
        sys.stdout.flush()
    except click.exceptions.Exit as end:
        return end.exit_code
    except click.UsageError as error:
        note(f"Error: {error.format_message()}\nSee {error.ctx.command_path if error.ctx else 'orthosift'} --help.")
        return error.exit_code
    except OptionNeededError as error:
        note(f"Error: {with_flags(error)}")
    except OrthosiftError as error:
        note(f"Error: {error}")
    except MemoryError:
        note("Error: The memory ran out. Use a smaller table, budget or number of terms.")
    except BrokenPipeError:
        raise
    except OSError as error:
        note(f"Error: {error}")
        _abandon_output()
    else:
        return 0
    return 1


def _abandon_output() -> None:
    """Keep Python from flushing, as it exits, to a standard output that takes nothing more."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
