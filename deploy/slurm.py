"""Runs a hotscan config on SLURM. Needs dask-jobqueue, and this Python environment on a shared disk."""

import sys

import click
from dask_jobqueue import SLURMCluster
from distributed import Client

import hotscan


@click.command(help=__doc__)
@click.argument("config")
@click.option("--interface", required=True, help="The private network that the nodes share, such as ib0.")
@click.option("--queue", help="SLURM's partition.")
@click.option("--jobs", default=4, show_default=True)
@click.option("--cores", default=8, show_default=True, help="Of each job.")
@click.option("--memory", default="16GB", show_default=True, help="Of each job.")
@click.option("--walltime", default="01:00:00", show_default=True)
@click.option("--wait", default=3600, show_default=True, help="Seconds to wait in the queue.")
def main(config: str, jobs: int, wait: int, **job: object) -> None:
    with (
        SLURMCluster(
            n_workers=jobs,
            processes=1,
            job_name="hotscan",
            worker_extra_args=["--no-dashboard"],
            scheduler_options={"dashboard_address": "127.0.0.1:0"},
            **job,
        ) as cluster,
        Client(cluster) as client,
    ):
        try:
            result = hotscan.run(config, client=client, wait=wait)
        except (hotscan.InputError, hotscan.ClusterError) as error:
            raise click.ClickException(str(error)) from None
    click.echo(repr(result))
    sys.exit(not getattr(result, "ok", True))


if __name__ == "__main__":
    main()
