"""`edgecast tune`: a hyperparameter search on validation error. It never looks at test data."""

import logging
import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import msgspec
import optuna
import sqlalchemy.exc
import tomli_w
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock, JournalStorage
from optuna.trial import FrozenTrial, TrialState

from ...edge.errors import EdgecastError
from ...edge.files import write_atomically
from ..config import Config
from ..fitting.loop import sample_indices
from ..fitting.pipeline import Job, train_model
from ..registry import architecture_class
from ..results.table import Table
from ..run import Epoch

FINISHED = (TrialState.COMPLETE, TrialState.PRUNED)
TRIALS_SHOWN = 10

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Search:
    config: Config  # the best found
    trials: list[FrozenTrial]  # those that ran to their end, best first
    pruned: int

    def summary(self) -> dict[str, Any]:
        best = self.trials[0]
        return {"trials": len(self.trials), "pruned": self.pruned, "validation_error": best.value, "best": best.params}

    def text(self) -> str:
        rows = {
            f"{trial.number}{' (defaults)' * (trial.number == 0)}": {"validation_error": f"{trial.value:.5g}"}
            | {name: value if isinstance(value, float) else str(value) for name, value in trial.params.items()}
            for rank, trial in enumerate(self.trials)
            if rank < TRIALS_SHOWN or trial.number == 0
        }
        return f"{Table.from_records('trial', rows).text()}\n\n{len(self.trials)} trials ran out, {self.pruned} pruned."

    def write_config(self, path: Path) -> None:
        tables = msgspec.to_builtins(self.config)
        tables["model"] = {key: value for key, value in tables["model"].items() if value is not None}
        write_atomically(path, tomli_w.dumps({key: table for key, table in tables.items() if table}).encode())


def search(job: Job, given: Config, storage: str, trials: int, timeout_s: float | None = None) -> Search:
    """Go on until the study has `trials` finished trials, whoever ran them. Keys in `given` are held fixed."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = _open_study(job, given, storage)
    if not study.trials:
        study.enqueue_trial(job.config.training | job.config.model, skip_if_exists=True)

    def finished() -> int:
        return len(study.get_trials(deepcopy=False, states=FINISHED))

    def after_trial(_study: optuna.Study, trial: FrozenTrial) -> None:
        outcome = f"validation error {trial.value:.5g}" if trial.state == TrialState.COMPLETE else "pruned"
        log.info("trial %d: %s (%d of %d done)", trial.number, outcome, finished(), trials)
        if finished() >= trials:
            study.stop()

    log.info("study %s in %s has %d of %d trials", study.study_name, storage.rpartition("@")[2], finished(), trials)
    if finished() < trials:
        study.optimize(lambda trial: _run_trial(trial, job, given), timeout=timeout_s, callbacks=[after_trial])
    complete = sorted(study.get_trials(states=(TrialState.COMPLETE,)), key=lambda trial: trial.values[0])
    if not complete:
        raise EdgecastError("no trial ran to its end: see the warnings above, or raise --trials")
    return Search(_with_values(job.config, complete[0].params), complete, finished() - len(complete))


def _open_study(job: Job, given: Config, storage: str) -> optuna.Study:
    """The name comes from the settings and the data, not from paths, so that other machines find the same study."""
    first_target = job.task.validation.batch(sample_indices(job.task.validation, 1)).target.round(decimals=2).tolist()
    identity = job.config, sorted(given.training), sorted(given.model), len(job.task.train), first_target
    name = f"{job.task_name}-{job.config.arch}-{zlib.crc32(msgspec.json.encode(identity, order='sorted')):08x}"
    try:
        return optuna.create_study(
            storage=storage if "://" in storage else _journal(Path(storage)),
            sampler=optuna.samplers.TPESampler(n_startup_trials=6, constant_liar=True),
            pruner=optuna.pruners.MedianPruner(n_startup_trials=3, n_warmup_steps=job.config.training["epochs"] // 4),
            study_name=name,
            direction="minimize",
            load_if_exists=True,
        )
    except (sqlalchemy.exc.SQLAlchemyError, ImportError, RuntimeError, ValueError) as error:
        raise EdgecastError(f"cannot use --storage: {str(error).splitlines()[0][:200]}") from error


def _journal(path: Path) -> JournalStorage:
    """A journal is safe on a network file system, where SQLite's locks are not."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.exists() and path.stat().st_size:
        with path.open("rb") as stream:
            if not stream.read(10).startswith(b'{"op_code"'):
                raise EdgecastError(f"{path} is not a tuning journal: choose another --storage")
    return JournalStorage(JournalFileBackend(str(path), JournalFileOpenLock(str(path))))


def _run_trial(trial: optuna.Trial, job: Job, given: Config) -> float:
    defaults = job.config
    for name, (lowest, highest) in {"learning_rate": (0.2, 5.0), "weight_decay": (0.1, 30.0)}.items():
        if name not in given.training and (default := defaults.training[name]):
            trial.suggest_float(name, default * lowest, min(default * highest, 1.0), log=True)
    for name, values in architecture_class(job.task_name, str(defaults.arch)).search_space.items():
        if name not in given.model:
            trial.suggest_categorical(name, list(dict.fromkeys([*values, defaults.model[name]])))

    def after_epoch(number: int, epoch: Epoch) -> None:
        trial.report(epoch.validation_error, number)
        if trial.should_prune():
            raise optuna.TrialPruned

    try:
        _, history = train_model(replace(job, config=_with_values(defaults, trial.params)), after_epoch=after_epoch)
    except EdgecastError as error:
        log.warning("trial %d: %s", trial.number, error)
        raise optuna.TrialPruned from error
    return min(epoch.validation_error for epoch in history)


def _with_values(config: Config, values: dict[str, Any]) -> Config:
    def updated(table: dict[str, Any]) -> dict[str, Any]:
        return {key: values.get(key, value) for key, value in table.items()}

    return Config(config.arch, updated(config.training), updated(config.model), config.data)
