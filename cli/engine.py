"""`edgecast engine`."""

import click

from ..edge.backends.gpu import load_engine, require_graphs
from ..edge.bundle import load_bundle
from ..edge.errors import EdgecastError

bundle_argument = click.argument("bundle_path", metavar="BUNDLE")


@click.group()
def engine() -> None:
    """Build and check TensorRT engines, on the device that will run them.

    Example: edgecast engine build model.edgecast
    """


@engine.command()
@bundle_argument
def build(bundle_path: str) -> None:
    """Build, check and cache an engine for each TensorRT graph of a bundle.

    Engines are kept in $XDG_CACHE_HOME/edgecast, or ~/.cache/edgecast. One that is there and passes its check is
    not built again.

    Example: edgecast engine build model.edgecast
    """
    _open_each(bundle_path, build=True)


@engine.command()
@bundle_argument
def verify(bundle_path: str) -> None:
    """Compare a bundle's cached engines with the reference outputs that it holds.

    Example: edgecast engine verify model.edgecast
    """
    _open_each(bundle_path, build=False)


def _open_each(bundle_path: str, *, build: bool) -> None:
    """One graph's failure does not stop the rest: a float engine can stand in for an INT8 one."""
    bundle = load_bundle(bundle_path)
    failures = []
    for spec in require_graphs(bundle.manifest):
        try:
            opened = load_engine(spec, bundle.files, build=build)
        except EdgecastError as error:
            failures.append(str(error))
        else:
            click.echo(f"{spec.name} {spec.precision}: within {opened.difference:.4%} of the reference, {opened.path}")
    if failures:
        raise EdgecastError("; ".join(dict.fromkeys(failures)))
