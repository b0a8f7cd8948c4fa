"""`hotscan-satscan`: the arguments of SaTScan's batch program."""

from pathlib import Path

import click

import hotscan
from hotscan.commands.cli import run_program
from hotscan.messages.errors import InputError


@click.command(context_settings={"ignore_unknown_options": True, "help_option_names": ["-h", "--help"]})
@click.version_option(hotscan.__version__, "-v", "--version", prog_name="hotscan-satscan")
@click.option("-f", "--parameter-file", metavar="FILE", help="The parameter file, if it is not the first argument.")
@click.option("-c", "--verify-parameters", is_flag=True, help="Only check the settings.")
@click.option("-p", "--print-parameters", is_flag=True, help="Only print them.")
@click.option("-w", "--write-parameters", metavar="FILE", help="Only write them to this parameter file.")
@click.option("-a", "--all-out", is_flag=True, help="Write all tables.")
@click.option("-d", "--standard-pvalue", is_flag=True, help="Report plain Monte Carlo p-values.")
@click.option("-t", "--centric", is_flag=True, hidden=True, expose_value=False)
@click.option("-n", "--override-version", hidden=True, expose_value=False)
@click.argument("words", nargs=-1, type=click.UNPROCESSED, metavar="FILE.prm [--KEY VALUE]...")
def batch(
    words: tuple[str, ...],
    parameter_file: str | None,
    verify_parameters: bool,
    print_parameters: bool,
    write_parameters: str | None,
    all_out: bool,
    standard_pvalue: bool,
) -> None:
    """Run a SaTScan parameter file, and write SaTScan's output files. --KEY VALUE overrides any of its settings."""
    from hotscan.analyses.satscan import program

    files, overrides = _split(words)
    files += [parameter_file] if parameter_file else []
    if len(files) > 1 or not (files or overrides):
        raise InputError("Give one parameter file, as in hotscan-satscan study.prm --MonteCarloReps 99.")
    overrides |= {"PValueReportType": "1"} if standard_pvalue else {}
    job = program.Job.read(Path(files[0]) if files else None, overrides, all_out)
    if write_parameters:
        job.write_parameters(Path(write_parameters))
    elif print_parameters:
        click.echo(job.parameter_text())
    elif verify_parameters:
        click.echo("The settings are valid.")
    else:
        click.echo(f"The results have been written to {job.run()}")


def _split(words: tuple[str, ...]) -> tuple[list[str], dict[str, str]]:
    """Into files, and settings given as --KEY VALUE or --KEY=VALUE."""
    files = []
    overrides = {}
    rest = iter(words)
    for word in rest:
        key, equals, value = word.removeprefix("--").partition("=")
        if not word.startswith("-"):
            files.append(word)
        elif (given := value if equals else next(rest, None)) is None:
            raise InputError(f"{word} is no option of hotscan-satscan, or lacks its value. See --help.")
        else:
            overrides[key] = given
    return files, overrides


def main() -> None:
    run_program(batch, "hotscan-satscan")
