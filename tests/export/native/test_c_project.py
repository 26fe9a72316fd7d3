"""`export --target c`, compiled as a user would: here, for ARM Linux, and bare-metal. ARM runs under QEMU."""

import re
import subprocess

import msgspec
import pytest

from edgecast.edge import load_bundle
from edgecast.edge.bundle import write_bundle
from edgecast.export.native.c_model import from_bundle
from edgecast.export.native.c_project import CODE_BYTES, STACK_BYTES, write_c_project
from support.native import STRICT, needs_engine, run_tool
from support.stored import STORED

pytestmark = needs_engine
CORTEX_M4 = ["arm-none-eabi-gcc", "-mcpu=cortex-m4", "-mfloat-abi=hard", "--specs=picolibc.specs"]
MPS2_MEMORY = {"flash": 0, "flash_size": 1 << 20, "ram": 0x20000000, "ram_size": 1 << 17, "stack_size": 4096}


@pytest.fixture(scope="module", params=["drone", "building"])
def project(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    return request.param, folder, write_c_project(from_bundle(request.param), folder)


def paths_that_passed(printed):
    assert printed.endswith("ok\n")
    return re.findall(r"^(\S+):$", printed, re.MULTILINE)


def test_the_self_test_passes_here(project, tmp_path):
    _, folder, _ = project
    run_tool("cc", "-O2", *STRICT, *folder.glob("*.c"), "-lm", cwd=tmp_path)
    assert paths_that_passed(run_tool("./a.out", cwd=tmp_path))[-1] == "portable"


@pytest.mark.parametrize(
    ("compiler", "emulator", "paths_by_cpu"),
    [
        (
            "aarch64-linux-gnu-gcc",
            "qemu-aarch64",
            {"cortex-a76": ["neon-dot", "neon", "portable"], "cortex-a53": ["neon", "portable"]},
        ),
        (
            "arm-linux-gnueabihf-gcc",
            "qemu-arm",
            {"cortex-a7": ["neon", "portable"], "cortex-a9,neon=off": ["portable"]},
        ),
    ],
    ids=["aarch64", "armhf"],
)
def test_one_arm_binary_takes_the_paths_that_each_cpu_has(project, tmp_path, compiler, emulator, paths_by_cpu):
    _, folder, _ = project
    run_tool(compiler, "-O2", "-static", *STRICT, *folder.glob("*.c"), "-lm", cwd=tmp_path)
    for cpu, paths in paths_by_cpu.items():
        assert paths_that_passed(run_tool(emulator, "-cpu", cpu, "a.out", cwd=tmp_path)) == paths


def test_it_runs_bare_metal_on_a_cortex_m4_with_no_heap_in_the_memory_that_was_printed(project, tmp_path):
    task, folder, report = project
    run_tool(*CORTEX_M4, "-O2", *STRICT, "-fstack-usage", "-c", *folder.glob("*.c"), cwd=tmp_path)
    memory = [f"-Wl,--defsym=__{name}={value}" for name, value in MPS2_MEMORY.items()]
    run_tool(*CORTEX_M4, "--oslib=semihost", "--crt0=semihost", *memory, *tmp_path.glob("*.o"), "-lm", cwd=tmp_path)
    board = ["-M", "mps2-an386", "-display", "none", "-monitor", "none", "-serial", "none", "-semihosting"]
    assert paths_that_passed(run_tool("qemu-system-arm", *board, "-kernel", "a.out", cwd=tmp_path)) == ["portable"]

    engine = [*tmp_path.glob(f"{task}*.o"), tmp_path / "weights.o", tmp_path / "kernels_portable.o"]
    wanted = set(re.findall(r"U (?!edgecast_)(\w+)", run_tool("arm-none-eabi-nm", *engine, cwd=tmp_path)))
    assert wanted <= {"memcpy", "memmove", "memset", "expf", "logf", "sqrtf"}
    flash, data, bss = map(
        int, run_tool("arm-none-eabi-size", "-t", *engine, cwd=tmp_path).splitlines()[-1].split()[:3]
    )
    assert report.flash_bytes - CODE_BYTES[task] / 2 < flash <= report.flash_bytes and data == bss == 0
    # Nothing recurses, and the largest frame of every file together is more than any chain of calls.
    frames = [max(map(int, re.findall(r"\t(\d+)\t", path.with_suffix(".su").read_text()))) for path in engine]
    assert sum(frames) <= STACK_BYTES[task]


def test_the_self_test_fails_on_wrong_weights(cli, tmp_path):
    assert cli("export", "drone", "--target", "c", "-o", "drone").code == 0
    source = tmp_path / "drone/drone_model.c"
    lines = source.read_text().splitlines()
    lines[150:153] = ["99," * 32] * 3
    source.write_text("\n".join(lines))
    run_tool("cc", *source.parent.glob("*.c"), "-lm", cwd=tmp_path)
    done = subprocess.run(["./a.out"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1 and "differs from its reference" in done.stdout
    assert "Flash: about" in cli("export", "drone", "--target", "c", "-o", "drone").out  # over its own files


@pytest.mark.parametrize(
    ("model", "said"),
    [
        ("bundles-v1/drone.edgecast", "cost of INT8 was not measured"),
        ("runs-v1/finished", "held-out windows the error"),
    ],
)
def test_a_released_bundle_or_run_is_exported_with_what_is_known_of_its_accuracy(cli, tmp_path, model, said):
    assert said in cli("export", STORED / model, "--target", "c").out
    assert (tmp_path / "model-c/drone_model.c").is_file()


@pytest.mark.parametrize("task", ["building", "network"])
def test_another_architecture_is_refused(cli, tmp_path, task):
    assert "runs only tcn-lstm" in cli("export", STORED / f"bundles-v1/{task}.edgecast", "--target", "c").refusal()
    assert not (tmp_path / "model-c").exists()


def test_a_folder_of_other_files_is_left_alone(cli, tmp_path):
    (tmp_path / "drone.c").write_text("mine")
    assert "is in use" in cli("export", "drone", "--target", "c", "-o", tmp_path).refusal()
    assert (tmp_path / "drone.c").read_text() == "mine"


def test_a_bundles_text_cannot_become_code(cli, tmp_path):
    bundle = load_bundle("drone")
    card = msgspec.structs.replace(bundle.card, credit="Zoë */ not C /* ??/\n#error \\")
    write_bundle(tmp_path / "odd.edgecast", card, bundle.manifest.graphs, bundle.files)
    cli("export", "odd.edgecast", "--target", "c")
    run_tool("cc", *STRICT, "-fsyntax-only", "model-c/drone_model.c", cwd=tmp_path)
