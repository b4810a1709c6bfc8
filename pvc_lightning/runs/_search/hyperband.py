"""Stopping poor trials early, by the asynchronous successive halving that W&B calls hyperband."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

from pvc_lightning.errors import InputError
from pvc_lightning.runs._parameters import as_json
from pvc_lightning.runs._search.distributions import check_fields, is_number

# As many as W&B makes from min_iter.
_MAX_RUNGS = 100
# Far more epochs than any trial has. It keeps the powers of eta finite.
_MAX_STEPS = 10**9


@dataclass(frozen=True)
class Hyperband:
    """The rule of a sweep's ``early_terminate``.

    Attributes:
        rungs: The numbers of steps after which a trial is compared with the others.
        eta: About one in this many trials goes on from each rung.
        strict: Whether a trial is judged by its score at the rung, and not by its best so far.
    """

    rungs: frozenset[int]
    eta: float
    strict: bool

    @classmethod
    def parse(cls, section: Any) -> Self:
        """Read an ``early_terminate`` section.

        >>> sorted(Hyperband.parse({"type": "hyperband", "max_iter": 27, "s": 2}).rungs)
        [3, 9]
        """
        if not isinstance(section, dict) or section.get("type") != "hyperband":
            raise InputError("early_terminate needs type: hyperband")
        check_fields("early_terminate", section, ("type", "min_iter", "max_iter", "s", "eta", "strict"))
        fields = {"eta": 3, "strict": True} | as_json(section)
        eta = fields["eta"]
        if not is_number(eta) or not 1 < eta < _MAX_STEPS:
            raise InputError("early_terminate needs an eta above 1")
        if not isinstance(fields["strict"], bool):
            raise InputError("early_terminate needs true or false as its strict")
        steps: list[float] = []
        match fields:
            case {"max_iter": int(last), "s": int(count)} if last < _MAX_STEPS:
                step = float(last)
                while len(steps) < min(count, _MAX_RUNGS) and (step := step / eta) >= 1:
                    steps.append(step)
            case {"min_iter": int(first)} if first >= 1 and "max_iter" not in fields:
                step = first
                while len(steps) < _MAX_RUNGS and step < _MAX_STEPS:
                    steps.append(step)
                    step *= eta
        if not steps:
            raise InputError(
                "early_terminate needs a min_iter of 1 or more, or else s and a max_iter of at least eta"
            )
        return cls(frozenset(map(int, steps)), eta, fields["strict"])

    def stops(self, rung: int, own: Mapping[int, float], others: Iterable[Mapping[int, float]]) -> bool:
        """Whether a trial stops at that rung. Each trial is given as its losses by step: less is better."""
        losses = sorted(trial[rung] for trial in (own, *others) if rung in trial)
        threshold = losses[int(len(losses) / self.eta)]
        judged = own[rung] if self.strict else min(loss for step, loss in own.items() if step <= rung)
        return judged > threshold
