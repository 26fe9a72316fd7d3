"""A folder of C for a board with no runtime: the engine's sources, one model's weights, and a self-test."""

import math
import re
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import msgspec

from ...edge.arrays import Floats32
from ...edge.backends.native import SOURCE_FOLDER
from ...edge.errors import EdgecastError
from ...edge.files import write_atomically
from .c_model import CModel
from .self_test import example_tensors

# On a Cortex-M4 at -O2, rounded up. The tests hold the engine to both.
CODE_BYTES = {"drone": 5_000, "building": 11_000}
STACK_BYTES = {"drone": 1_600, "building": 4_000}

LEFT_TO_THE_CALLER = {
    "drone": (
        "This is the network alone. The caller resamples to one step a second, learns the vehicle's power curve, "
        "builds each row and its covariates (edge/drone/power/), and adds power up into energy. The intervals, the "
        "battery and the advice to turn home are not here."
    ),
    "building": (
        "This is the network alone. The caller adds readings up into hours, screens out faults, and builds the "
        "calendar and weather inputs (edge/building/). The forecast's status and its fallback for a short history "
        "are not here."
    ),
}


@dataclass(frozen=True)
class CReport:
    folder: str
    weight_bytes: int
    flash_bytes: int  # the weights and the code
    ram_bytes: int  # the model, its tensors, its scratch and the stack
    accuracy: str
    left_to_the_caller: str

    def text(self) -> str:
        return (
            f"Wrote {self.folder}. edgecast.h has the functions. To test it: cc -O2 {self.folder}/*.c -lm && ./a.out\n"
            f"Flash: about {self.flash_bytes / 1000:.0f} kB, of which {self.weight_bytes / 1000:.0f} kB is weights. "
            f"RAM: about {self.ram_bytes / 1000:.0f} kB, and no heap.\n{self.accuracy}\n{self.left_to_the_caller}"
        )


def write_c_project(model: CModel, folder: Path) -> CReport:
    if folder.exists() and not (folder / "edgecast.h").is_file() and (not folder.is_dir() or any(folder.iterdir())):
        raise EdgecastError(f"{folder} is in use: give -o a new or empty folder, or one that this command wrote")
    task, tensors = model.card.task, example_tensors(model)
    other_models = tuple(CODE_BYTES.keys() - {task})
    sources = [source for source in SOURCE_FOLDER.glob("*.[ch]") if not source.name.startswith(other_models)]
    sources += [Path(__file__).with_name("self_test.c")]
    files = {source.name: source.read_text(encoding="utf-8") for source in sources} | {
        f"{task}_model.h": _model_header(model),
        f"{task}_model.c": _model_source(model),
        f"{task}_card.json": msgspec.json.format(msgspec.json.encode(model.card)).decode(),
        "self_test_data.h": _self_test_data(task, tensors),
    }
    for name in sorted(files, key=lambda name: name != "edgecast.h"):  # first, so that a cut-off export can be redone
        write_atomically(folder / name, files[name].encode())
    size = len(model.weights)
    return CReport(
        str(folder), size, size + CODE_BYTES[task], _ram_bytes(model), model.accuracy, LEFT_TO_THE_CALLER[task]
    )


def _ram_bytes(model: CModel) -> int:
    """With one step of a drone's forecast: each further one adds a row of covariates and two floats."""
    model_struct_bytes = 1000
    floats = sum(_floats_in(spec.shape) for spec in model.tensors) + model.scratch_floats
    return 4 * floats + model_struct_bytes + STACK_BYTES[model.card.task]


def _floats_in(shape: Iterable[int | str]) -> int:
    return math.prod(size for size in shape if isinstance(size, int))


def _model_header(model: CModel) -> str:
    card, name = model.card, f"edgecast_{model.card.task}"
    trained_on = "Trained on simulated data." if card.simulated else f"Training data: {card.credit or 'not stated'}."
    lines = [
        _comment(f"An edgecast {card.task} model: {card.arch}. {trained_on} {card.task}_card.json describes it."),
        _comment(LEFT_TO_THE_CALLER[card.task]),
        f"#ifndef {name.upper()}_MODEL_H\n#define {name.upper()}_MODEL_H\n",
        '#include "edgecast.h"\n',
        _comment("The floats in each array, or in each of its steps or windows."),
    ]
    for spec in model.tensors:
        lines.append(_comment(" ".join([str(list(spec.shape)).replace("'", ""), spec.unit]).strip()))
        lines.append(f"#define {name.upper()}_{_identifier(spec.name).upper()}_FLOATS {_floats_in(spec.shape)}")
    lines += [
        f"#define {name.upper()}_SCRATCH_FLOATS {model.scratch_floats}\n",
        '#ifdef __cplusplus\nextern "C"\n#endif',
        f"const char *{name}_load({name} *model); /* {name}_open, on this model's weights */\n",
        "#endif\n",
    ]
    return "\n".join(lines)


def _model_source(model: CModel) -> str:
    name = f"edgecast_{model.card.task}"
    return (
        f'#include "{model.card.task}_model.h"\n\n'
        f"static const union {{\n    unsigned char bytes[{len(model.weights)}];\n    float aligned;\n"
        f"}} weights = {{{{\n{_listed(list(map(str, model.weights)), 32)}\n}}}};\n\n"
        f"const char *{name}_load({name} *model) {{ return {name}_open(model, &weights, sizeof weights.bytes); }}\n"
    )


def _self_test_data(task: str, tensors: Mapping[str, Floats32]) -> str:
    lines = [_comment("Made-up inputs, and what the engine gave for them on the exporting machine.")]
    lines += [f'#include "{task}_model.h"', f"#define TEST_{task.upper()}\n"]
    for name, tensor in tensors.items():
        values = _listed([f"{value:.8e}f" for value in tensor.ravel()], 7)
        lines.append(f"static const float test_{_identifier(name)}[] = {{\n{values}\n}};\n")
    return "\n".join(lines)


def _listed(values: list[str], per_line: int) -> str:
    return ",\n".join(",".join(values[first : first + per_line]) for first in range(0, len(values), per_line))


def _comment(text: str) -> str:
    """A bundle's text must not be able to end the comment, and so become code."""
    return "/* " + "\n * ".join(textwrap.wrap(re.sub(r"[*\\?]|[^ -~]", " ", text), 114)) + " */"


def _identifier(name: str) -> str:
    return re.sub(r"\W", "_", name, flags=re.ASCII)
