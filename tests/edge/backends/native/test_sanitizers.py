import sysconfig
from pathlib import Path

from edgecast.edge.backends.native import SOURCE_FOLDER
from edgecast.export.native.ports import port
from support.native import STRICT, random_model, run_tool

SANITIZERS = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]


def test_random_sizes_damaged_weights_and_wild_inputs_stay_in_bounds(tmp_path):
    models = [("drone", seed) for seed in range(40)] + [("building", seed) for seed in range(10)]
    for task, seed in models:
        (tmp_path / f"{task}-{seed}.bin").write_bytes(port(random_model(task, seed).architecture).weights)
    sources = [Path(__file__).with_name("damage.c"), *SOURCE_FOLDER.glob("*.c")]
    run_tool("cc", "-O1", *SANITIZERS, f"-I{SOURCE_FOLDER}", *sources, "-lm", cwd=tmp_path)
    opened, refused = map(int, run_tool("./a.out", *sorted(tmp_path.glob("*.bin")), cwd=tmp_path).split())
    assert opened > 5 * len(models) and refused > 30 * len(models)


def test_the_binding_compiles_with_no_warning(tmp_path):
    headers = "-isystem", sysconfig.get_path("include")
    run_tool("cc", *STRICT, *headers, "-fsyntax-only", SOURCE_FOLDER.parent / "binding.c", cwd=tmp_path)
