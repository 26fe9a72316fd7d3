"""`edgecast bench`."""

import click

from .options import json_option
from .output import print_json


@click.command()
@click.argument("bundle_path", metavar="BUNDLE")
@json_option
def bench(bundle_path: str, as_json: bool) -> None:
    """Time a bundle's graphs on each back end that this machine has.

    BUNDLE is a file, or `drone` or `building` for a shipped model. On the CPU, the native engine runs it if it is
    listed. TensorRT is timed once `edgecast engine build` has run.

    Example: edgecast bench drone
    """
    from ..edge.backends.bench import bench_graphs
    from ..edge.bundle import load_bundle
    from ..trainer.results.table import Table

    bundle = load_bundle(bundle_path)
    result = bench_graphs(bundle.manifest, bundle.files)
    if as_json:
        print_json(result)
        return
    rows = [
        (timing.graph, timing.backend, timing.runtime, timing.precision, timing.time_us) for timing in result.timings
    ]
    click.echo(Table(("graph", "backend", "runtime", "precision", "time_us"), rows).text() + "\n")
    for reason in result.skipped:
        click.echo(f"Not timed: {reason}")
    if any(timing.backend == "tensorrt" for timing in result.timings):
        for graph, backend in result.fastest.items():
            click.echo(f"Fastest for {graph}: --backend {backend}")
