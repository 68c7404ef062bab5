"""orthosift new"""

import shutil
from pathlib import Path

import click

from orthosift import FileError

from .._new_plugin import KINDS, plugin_files
from .._terminal import note


@click.command()
@click.argument("kind", metavar="KIND", type=click.Choice(KINDS, case_sensitive=False))
@click.argument("name")
def new(kind: str, name: str) -> None:
    """Start a plugin of your own in the new folder NAME.

    KIND is basis, method, strategy, learner or goal. The folder holds a package with a working example that orthosift
    finds by NAME, its conformance test, its benchmarks and a README.

    \b
    Examples:
      orthosift new basis haar
      orthosift new learner random-forest
    """
    _write(Path(name), plugin_files(kind, name))
    note(
        f"Wrote the {kind} {name!r} to the folder {name}. Its README.md has these steps, and those to a dashboard:\n\n"
        f"  cd {name}\n"
        "  python -m pip install --no-deps --editable .\n"
        "  python -m pip install pytest\n"
        "  python -m pytest"
    )


def _write(folder: Path, texts: dict[str, str]) -> None:
    """Make the folder with all its files, or leave nothing behind."""
    try:
        folder.mkdir()
        try:
            for path, text in texts.items():
                (folder / path).parent.mkdir(parents=True, exist_ok=True)
                (folder / path).write_text(text, encoding="utf-8")
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
    except FileExistsError:
        raise FileError(f"{folder} exists, and is not overwritten. Choose another name, or move it away.") from None
    except OSError as error:
        raise FileError(f"Cannot write {folder}: {error.strerror}. Run the command in another folder.") from None
