"""Logging a run to Weights & Biases, in a way that can never stop it."""

import os
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from lightning.pytorch import Trainer
from lightning.pytorch.loggers import WandbLogger
from lightning.pytorch.utilities import rank_zero_only

from pvc_lightning.dashboard import _sessions
from pvc_lightning.dashboard._labels import EXPERIMENT, MAX_TAG_LENGTH, name_experiment, tags_of
from pvc_lightning.dashboard._login import default_project, has_login, one_line, turn_off_crash_reports
from pvc_lightning.errors import InputError, warn
from pvc_lightning.io.atomic import write_text
from pvc_lightning.runs.agent import agent_run_id
from pvc_lightning.runs.run_folder import RunFolder

_START_TIMEOUT_S = 30
_FINISH_TIMEOUT_S = 300
# After a table has kept training waiting for this long, tables stay in the run folder for a while.
_SLOW_S = 10
_PAUSE_S = 600


@dataclass(frozen=True)
class WandbSettings:
    """How a run is logged to Weights & Biases. The run folder gets everything either way.

    Args:
        mode: ``auto`` is what WANDB_MODE says, or else online with a login and offline without one.
        project: The W&B project. By default WANDB_PROJECT, or ``pvc-lightning``.
        entity: The W&B team or user. By default the login's.
        upload_ecg: Whether the figures and the tables' pictures that show excerpts of ECG go to W&B too.
        upload_checkpoint: Whether the best checkpoint becomes a W&B artifact when training ends.
        tags: The run's own tags, beside those of its task, network and databases.
    """

    mode: Literal["auto", "online", "offline", "disabled"] = "auto"
    project: str | None = None
    entity: str | None = None
    upload_ecg: bool = True
    upload_checkpoint: bool = False
    tags: list[str] | None = None

    def __post_init__(self) -> None:
        if not all(1 <= len(tag) <= MAX_TAG_LENGTH for tag in self.tags or ()):
            raise InputError(f"each of wandb.tags must have from 1 to {MAX_TAG_LENGTH} characters")

    @property
    def enabled(self) -> bool:
        """Whether W&B is used at all."""
        return self._wanted != "disabled"

    @property
    def online(self) -> bool:
        """Whether to try the server. Never without a login, so that W&B has nothing to prompt for.

        Raises:
            wandb.Error: The stored key is malformed.
        """
        return self._wanted == "online" and has_login(override_offline=self.mode == "online")

    @property
    def needs_server(self) -> bool:
        """Whether online was asked for, and is not just the default. An agent's sweep needs it too."""
        asked = os.environ.get("WANDB_MODE") if self.mode == "auto" else self.mode
        return asked == "online" or agent_run_id() is not None

    @property
    def _wanted(self) -> str:
        return os.environ.get("WANDB_MODE", "online") if self.mode == "auto" else self.mode


class SafeWandbLogger(WandbLogger):
    """Lightning's WandbLogger, tied to a run folder. After its first failure it warns and does nothing more.

    Args:
        dashboard: The user's settings.
        folder: Keeps the W&B run's id and files, so that each later command continues the same W&B run.
        config: The whole resolved config.
    """

    def __init__(self, dashboard: WandbSettings, folder: RunFolder, config: Mapping[str, Any]) -> None:
        super().__init__(
            name=os.environ.get("WANDB_NAME") or folder.path.resolve().name,
            save_dir=folder.path,
            project=dashboard.project or default_project(),
            entity=dashboard.entity,
            group=os.environ.get("WANDB_RUN_GROUP") or config["name"],
            config={**config, EXPERIMENT: name_experiment(config, os.environ.get("WANDB_NAME", ""))},
        )
        self.dashboard = dashboard
        self.folder = folder
        self._tags = [*tags_of(config), *(dashboard.tags or ())]
        self._tables_paused_until = 0.0

    @property
    def experiment(self) -> Any:
        """The W&B run, or None outside a session. Lightning's own property would start one."""
        return self._experiment

    @contextmanager
    def session(self) -> Iterator[None]:
        """Start or continue the W&B run, and finish it afterwards. Only the first rank may call this."""
        with self._tolerated():
            self._start()
        exit_code = 1
        try:
            yield
            exit_code = 0
        finally:
            run = self._experiment
            if run is not None:
                with self._tolerated():
                    self._finish(run, exit_code)
            self._experiment = None

    @rank_zero_only
    def log_hyperparams(self, params: Any) -> None:
        """Does nothing: W&B has had the whole config from the start."""

    @rank_zero_only
    def log_metrics(self, metrics: Mapping[str, Any], step: int | None = None) -> None:
        if self._experiment is not None:
            with self._tolerated():
                super().log_metrics(metrics, step)

    def send_figure(self, key: str, path: Path, step: int, shows_ecg: bool) -> None:
        """Log a picture, unless it shows ECG and that is to stay local."""
        if self._experiment is not None and (self.dashboard.upload_ecg or not shows_ecg):
            with self._tolerated():
                import wandb

                self.log_metrics({key: wandb.Image(str(path))}, step)

    def send_table(
        self, key: str, rows: Sequence[Sequence[object]], step: int, picture_columns: Sequence[int] = ()
    ) -> None:
        """Log a table whose first row is its header. The ``picture_columns`` hold paths of pictures of ECG."""
        if self._takes_tables:
            with self._asking_server(key):
                import wandb

                header, *body = (list(row) for row in rows)
                for column in sorted(picture_columns, reverse=True):
                    if self.dashboard.upload_ecg:
                        for row in body:
                            row[column] = wandb.Image(str(row[column])) if row[column] else None
                    else:
                        for row in (header, *body):
                            del row[column]
                table = wandb.Table([str(name) for name in header], body)
                super().log_metrics({key: table}, step)  # type: ignore[dict-item]

    def send_chart(self, key: str, title: str, rows: Sequence[Sequence[object]], step: int) -> None:
        """Log a line through the points of a table of x and y, whose first row names the axes."""
        if self._takes_tables:
            with self._asking_server(key):
                import wandb

                x, y = (str(name) for name in rows[0])
                table = wandb.Table([x, y], [list(row) for row in rows[1:]])
                chart = wandb.plot.line(table, x, y, title=title)
                super().log_metrics({key: chart}, step)  # type: ignore[dict-item]

    def send_best(self, epoch: int, metrics: Mapping[str, float]) -> None:
        """Put the best checkpoint's metrics into the summary, under ``best/``."""
        if self._experiment is not None:
            with self._tolerated():
                self._experiment.summary.update(
                    {"best/epoch": epoch} | {f"best/{k}": v for k, v in metrics.items()}
                )

    def send_checkpoint(self) -> None:
        """Make an artifact of the best checkpoint, if the user wants one."""
        if self._experiment is not None and self.dashboard.upload_checkpoint:
            with self._asking_server("the checkpoint"):
                name = f"model-{self._experiment.id}"
                self._experiment.log_artifact(self.folder.best_checkpoint, name, "model", aliases=["best"])

    @property
    def _takes_tables(self) -> bool:
        return self._experiment is not None and time.monotonic() >= self._tables_paused_until

    def _start(self) -> None:
        turn_off_crash_reports()
        import wandb

        # An agent has made a W&B run for this point of its sweep already.
        run_id = os.environ.get("WANDB_RUN_ID") or self.folder.read_wandb_id() or uuid.uuid4().hex[:12]
        write_text(self.folder.wandb_id, run_id)
        limits = {
            "init_timeout": _START_TIMEOUT_S,
            "finish_timeout": _FINISH_TIMEOUT_S,
            "finish_timeout_raises": True,
        }
        self._wandb_init.update(id=run_id, settings={"silent": True, "console": "off", **limits})
        self._wandb_init.pop("anonymous", None)
        try:
            # Were this session to reach the server first, the sync of an earlier one would undo its summary.
            must_wait = _sessions.unsynced_sessions(self.folder, run_id) and not self.dashboard.needs_server
            if not must_wait and self.dashboard.online:
                print(f"W&B: {super().experiment.url}", flush=True)
            elif self.dashboard.needs_server:
                warn(
                    "W&B is wanted online, but has no login or is set offline; logging offline. Run wandb login"
                )
        except wandb.Error as error:
            wandb.teardown(1)  # Its service would go on holding the run's id.
            warn(f"W&B cannot be used online ({one_line(error)}); logging offline")
        if self._experiment is None:
            self._wandb_init["mode"] = "offline"
            self._experiment = super().experiment
            self._experiment.summary.update(_sessions.read_summary(self.folder, run_id))
        # Tags that were given to wandb.init would replace those that a user has added in W&B since.
        self.experiment.tags = tuple(dict.fromkeys([*(self.experiment.tags or ()), *self._tags]))
        # W&B notes which libraries get imported. Were its service to die, such an import would raise.
        with suppress(ImportError):
            from wandb.sdk.lib.import_hooks import unregister_all_post_import_hooks

            unregister_all_post_import_hooks()

    def _finish(self, run: Any, exit_code: int) -> None:
        run_id, offline, session = run.id, run.offline, Path(run.dir).parent
        # The public mapping asks wandb's service for the whole summary once for each of its keys.
        summary = _sessions.read_summary(self.folder, run_id) | run.summary._as_dict()
        _sessions.write_summary(self.folder, run_id, summary)
        try:
            run.finish(exit_code)
        except TimeoutError:
            _sessions.mark_cut_off(session)
            command = _sessions.sync_command(self.folder, run_id)
            warn(f"W&B has not received all of the run; to upload the rest: {command}")
        if offline:
            print(f"W&B ran offline. To upload: {_sessions.sync_command(self.folder, run_id)}")

    @contextmanager
    def _asking_server(self, what: str) -> Iterator[None]:
        """For tables and artifacts, which wait for the server where all else is queued. An outage costs only them."""
        started = time.monotonic()
        with self._tolerated():
            import wandb

            try:
                yield
            except wandb.Error as error:
                warn(f"W&B did not take {what} ({one_line(error)}); it is in {self.folder.path}")
        if time.monotonic() - started > _SLOW_S:
            self._tables_paused_until = time.monotonic() + _PAUSE_S
            warn(f"W&B is slow to answer, so tables stay in {self.folder.path} for {_PAUSE_S // 60} minutes")

    @contextmanager
    def _tolerated(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._experiment = None
            # Left as it is, W&B would fail again when Python exits.
            with suppress(Exception, SystemExit):
                import wandb

                wandb.teardown(1)
            warn(f"W&B failed ({one_line(error)}); going on without it, into {self.folder.path}")


def wandb_loggers_of(trainer: Trainer) -> list[SafeWandbLogger]:
    """The trainer's W&B logger, or none."""
    return [logger for logger in trainer.loggers if isinstance(logger, SafeWandbLogger)]
