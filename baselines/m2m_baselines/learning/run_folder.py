"""The folder of a training run: its checkpoint, its best and last weights, and its curve."""

import time
from pathlib import Path
from typing import Any

import m2m_policies
from m2m_baselines.evaluation.folders import warn_of_lost_weights
from m2m_baselines.learning.checkpoints import load_checkpoint, save_checkpoint
from m2m_baselines.learning.exporting import export
from m2m_baselines.reports.plots import learning_curve_png
from m2m_baselines.suites.validation import Validation
from m2m_env.files.outputs import write_atomically

Curve = list[dict[str, float]]


class RunFolder:
    """Opening it restores the model from any checkpoint there, which must have been made with these `settings`."""

    def __init__(self, out: Path, model: Any, settings: dict[str, Any], turn_options: dict[str, Any]) -> None:
        """`turn_options` holds `revise_every` if the env was given one."""
        self._out, self._model, self._settings, self._turn_options = out, model, settings, turn_options
        checkpoint = out / "checkpoint.npz"
        self.curve: Curve = load_checkpoint(checkpoint, model, settings) if checkpoint.exists() else []
        self._started = time.monotonic() - (self.curve[-1]["seconds"] if self.curve else 0)
        if self.curve and not (weights := out / "weights.npz").exists():
            self._export(weights)
            best = max(self.curve, key=lambda point: point.get("score", 0))["decisions"]
            warn_of_lost_weights(weights, f"{model.num_timesteps:,} decisions", f"{best:,} decisions")

    def _export(self, path: Path) -> None:
        export(
            self._model,
            path,
            decisions=self._model.num_timesteps,
            settings=self._settings,
            **self._turn_options,
        )

    def save(self, validate: Validation, own: dict[str, Any]) -> None:
        """Validate the model, and write the checkpoint and weights. `own` holds `features` if the env was given any."""
        out, model, decisions = self._out, self._model, self._model.num_timesteps
        self._export(out / "last.npz")
        scores = validate(m2m_policies.make_allocator(out / "last.npz", **own))
        if all(scores["score"] > point.get("score", 0) for point in self.curve):
            write_atomically(out / "weights.npz", (out / "last.npz").read_bytes())
        self.curve.append({"decisions": decisions, "seconds": time.monotonic() - self._started, **scores})
        for name, value in scores.items():
            model.logger.record(f"validation/{name}", value)
        model.logger.dump(decisions)
        save_checkpoint(out / "checkpoint.npz", model, self._settings, self.curve)
        write_atomically(out / "curve.png", learning_curve_png(self.curve, validate.references))
