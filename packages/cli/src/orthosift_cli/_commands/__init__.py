"""The commands, one in each module."""

import click

import orthosift as osf

from .._wording import CommandSpelling
from ._ask import ask
from ._code import code
from ._demo import demo
from ._eval import evaluate
from ._experiments import experiments
from ._export import export
from ._fit import fit
from ._given import given
from ._import import import_runs
from ._new import new
from ._plugins import plugins
from ._report import report
from ._run import run
from ._tell import tell


@click.group(
    commands=[ask, code, demo, evaluate, experiments, export, fit, given, import_runs, new, plugins, report, run, tell],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(osf.__version__, message="orthosift %(version)s")
@click.pass_context
def orthosift(context: click.Context) -> None:
    """Turn a model of many inputs into a series, and learn which inputs drive it.

    \b
    Examples:
      orthosift demo
      orthosift run study.toml --out model.npz
      orthosift fit table.csv --output force --out model.npz
      orthosift report model.npz
    """
    context.with_resource(CommandSpelling(orthosift.commands[str(context.invoked_subcommand)]).in_use())
