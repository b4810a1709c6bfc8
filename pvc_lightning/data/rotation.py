"""Li's iterative schedule: whose turn it is, and which databases are dropped."""

from dataclasses import dataclass, field


@dataclass
class Rotation:
    """The state of the schedule.

    A database is dropped after a turn in which its validation loss never fell below its best of earlier turns.

    Attributes:
        queue: The databases that are left. The first has the turn.
        epochs_per_turn: The length of a turn.
        epochs_done: Epochs of this turn so far.
        improved: Whether this turn has lowered its database's loss.
        best_losses: Each database's lowest validation loss during its own turns.
    """

    queue: list[str]
    epochs_per_turn: int
    epochs_done: int = 0
    improved: bool = False
    best_losses: dict[str, float] = field(default_factory=dict)

    def finish_epoch(self, loss: float) -> None:
        """Note the validation loss of the database that has the turn, and pass the turn on when it is over."""
        current = self.queue[0]
        if loss < self.best_losses.get(current, float("inf")):
            self.best_losses[current], self.improved = loss, True
        self.epochs_done += 1
        if self.epochs_done == self.epochs_per_turn:
            self.queue = self.queue[1:] + [current] * self.improved
            self.epochs_done, self.improved = 0, False
