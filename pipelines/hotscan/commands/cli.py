"""The command line. Flags are generated from the settings, and heavy libraries load only when needed."""

import atexit
import gc
import itertools
import json
import logging
import pkgutil
import shlex
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import click

import hotscan
from hotscan.commands.console import open_console
from hotscan.messages.errors import ClusterError, ColumnError, InputError
from hotscan.messages.notes import log
from hotscan.messages.secrets import masked
from hotscan.settings.options import Option, flag, in_groups

if TYPE_CHECKING:
    from hotscan.analyses.nightly.digest import Nights
    from hotscan.output.result import Result

COLUMN_READERS = ("scan", "network", "rank", "eigenspot")
SCAN_EXAMPLES = (
    "Where are events densest?",
    "  hotscan scan crimes.csv --study-area city.gpkg --min-radius 200m --out result/",
    "Where is one kind common, against all others?",
    "  hotscan scan crimes.csv --model bernoulli --case offence=burglary",
    "What is rising now?",
    "  hotscan scan crimes.csv --model permutation --time date --prospective --max-duration 14",
    "Where is the rate per person high?",
    "  hotscan scan crimes.csv --model poisson --population-layer tracts.gpkg --population residents",
)


def _as_flag(name: str, option: Option, default: Any) -> click.Option:
    if not option.metavar:
        return click.Option([flag(f"no_{name}" if default else name)], is_flag=True, help=option.help)
    usual = "" if default in (None, ()) else f" [default: {default}]"
    return click.Option([flag(name)], metavar=option.metavar, multiple=True, help=option.help + usual)


class Command(click.Command):
    """Takes its flags from a dataclass of settings, shows them in groups, and passes on only those given.

    The dataclass is named as MODULE:CLASS, so that a run pays for building only its own.
    """

    def __init__(self, *args: Any, settings: str, examples: Sequence[str] = (), **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.settings = f"hotscan.settings.{settings}"
        self.examples = examples

    @cached_property
    def kind(self) -> Any:
        return pkgutil.resolve_name(self.settings)

    @cached_property
    def groups(self) -> list[tuple[str, click.Option]]:
        flags = {name: (one.group, _as_flag(name, one, default)) for name, one, default in in_groups(self.kind)}
        usual = [("Most often needed", flags.pop(name)[1]) for name in getattr(self.kind, "usual", ())]
        as_json = click.Option(["--json", "as_json"], is_flag=True, help="Print one JSON object.")
        return [*usual, *flags.values(), ("Run", as_json)]

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return [*super().get_params(ctx), *(option for _, option in self.groups)]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if self.examples:
            with formatter.section("Examples"):
                formatter.write("".join(f"  {line}\n" for line in self.examples))
        for group, entries in itertools.groupby(self.groups, lambda entry: entry[0]):
            with formatter.section(group):
                formatter.write_dl([record for _, option in entries if (record := option.get_help_record(ctx))])

    def invoke(self, ctx: click.Context) -> Any:
        ctx.params = {name: value for name, value in ctx.params.items() if value not in (None, (), False)}
        for name in (name for name, one, _ in in_groups(self.kind) if one.metavar and not one.repeatable):
            key = name.rstrip("_")
            if values := list(dict.fromkeys(ctx.params.get(key, ()))):
                if len(values) > 1:
                    hint = ", as in 'COL=A|B'" * (name == "case")
                    raise InputError(f"{flag(name)} is both {values[0]!r} and {values[1]!r}. Give it once{hint}.")
                ctx.params[key] = values[0]
        return super().invoke(ctx)


def _show(analysis: Callable[..., "Result | Nights"], *sources: str, as_json: bool = False, **options: Any) -> None:
    log.setLevel(logging.WARNING if options.get("quiet") else logging.INFO)
    result = analysis(*sources, **options)
    click.echo(result.to_json() if as_json else repr(result))
    if not getattr(result, "ok", True):
        sys.exit(1)


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(hotscan.__version__, prog_name="hotscan")
def cli() -> None:
    """Find statistically significant hotspots in event locations."""


@cli.command(cls=Command, settings="scan:Settings", examples=SCAN_EXAMPLES)
@click.argument("events")
def scan(events: str, **options: Any) -> None:
    """Find significant hotspots in EVENTS: a file, a folder, a quoted glob or a URL."""
    _show(hotscan.scan, events, **options)


@cli.command(cls=Command, settings="network:NetworkSettings")
@click.argument("events")
def network(events: str, **options: Any) -> None:
    """Find significant hotspots of EVENTS along the streets of --network."""
    _show(hotscan.network, events, **options)


@cli.command(cls=Command, settings="rank:RankSettings")
@click.argument("events")
def rank(events: str, **options: Any) -> None:
    """Choose the places that should hold the most future EVENTS, within a patrol budget."""
    _show(hotscan.rank, events, **options)


@cli.command(cls=Command, settings="eigenspot:EigenSettings")
@click.argument("table")
def eigenspot(table: str, **options: Any) -> None:
    """Find the regions and periods that stand out in TABLE: counts, a matrix or point events."""
    _show(hotscan.eigenspot, table, **options)


@cli.command(cls=Command, settings="scan:Settings")
def demo(**options: Any) -> None:
    """Scan the 1854 Soho cholera deaths and write a report."""
    options.setdefault("out", "hotscan-demo")
    _show(hotscan.demo, **options)


@cli.command(cls=Command, settings="common:RunSettings")
@click.argument("config")
def run(config: str, **options: Any) -> None:
    """Run the analysis that the TOML file CONFIG describes."""
    _show(hotscan.run, config, **options)


@cli.command(cls=Command, settings="nightly:NightlySettings")
@click.argument("config")
def nightly(config: str, **options: Any) -> None:
    """Run one night of the surveillance that CONFIG describes, and any nights missed before it."""
    _show(hotscan.nightly, config, **options)


@cli.command(cls=Command, settings="satscan:SatscanSettings")
@click.argument("file")
def satscan(file: str, **options: Any) -> None:
    """Run the SaTScan parameter file FILE."""
    _show(hotscan.satscan, file, **options)


@cli.command(cls=Command, settings="simulate:Recipe")
def simulate(as_json: bool = False, **options: Any) -> None:
    """Write seeded data with planted hotspots."""
    if "out" not in options:
        raise InputError("Say where to write the events, as in --out events.csv.")
    frame = hotscan.simulate(**options)
    planted = frame.attrs["planted"]
    if as_json:
        click.echo(json.dumps({"format": 1, "rows": len(frame), "planted": planted}))
        return
    click.echo(f"Wrote {len(frame):,} events to {options['out']}.")
    for circle in planted:
        click.echo("Planted a hotspot at {x:g}, {y:g} with a radius of {radius:g}.".format(**circle))


def _mended(arguments: list[str], options: Mapping[str, str]) -> str:
    """The command that was given, with these options in place of its own, to be pasted into this system's shell."""
    for name, value in options.items():
        given = [i for i, word in enumerate(arguments) if word.partition("=")[0] == flag(name)]
        if len(given) == 1:
            del arguments[given[0] : given[0] + (1 if "=" in arguments[given[0]] else 2)]
        arguments += [flag(name), value]
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    return join(["hotscan", *map(masked, arguments)])


def main() -> None:
    run_program(cli, "hotscan")


def run_program(command: click.Command, name: str) -> None:
    """Exit with 0 when done, 2 for bad input or settings, and 1 for anything else."""
    open_console()
    # Imports make many objects and little garbage. Not searching it, now or at exit, saves a fifth of a short run.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    try:
        command(prog_name=name, windows_expand_args=False)  # a * belongs to a pattern of ours
    except (InputError, ClusterError) as error:
        click.echo(f"Error: {error}", err=True)
        if isinstance(error, ColumnError) and error.likeliest and sys.argv[1] in COLUMN_READERS:
            click.echo(f"Try: {_mended(sys.argv[1:], error.likeliest)}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
