"""orthosift experiments"""

from pathlib import Path

import click

from .._members import needed_for
from .._progress import progress_bar
from .._terminal import say


@click.command()
@click.argument("folder", default="experiments", type=Path)
@click.option("--size", type=click.Choice(["quick", "full"]), default="quick", show_default=True)
@click.option("--fresh", is_flag=True, help="Make every run again, even those on record in FOLDER.")
def experiments(folder: Path, size: str, fresh: bool) -> None:
    """Redo the paper's experiments and draw its figures.

    The results go into FOLDER, by default "experiments". The quick size takes minutes, and the full one is the paper's.
    After an interruption, the same command goes on where it stopped.

    \b
    Example:
      orthosift experiments figures --size quick
    """
    with needed_for("Running the experiments"), progress_bar("Experiments") as advance:
        from orthosift_problems.experiments import run

        run(
            folder,
            size=size,
            resume=not fresh,
            progress=lambda report: advance(report.message, report.done, report.total),
        )
    say(f"The results are in {folder}.")
