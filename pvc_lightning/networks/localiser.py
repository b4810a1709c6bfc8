"""The contract of a network that says where events are."""

from pvc_lightning.networks.network import Network


class Localiser(Network):
    """Maps ``(batch, n_leads, samples)`` of any length to ``(batch, n_outputs, samples)``.

    Args:
        n_leads: Leads in its input.
        n_outputs: Maps that it gives.
    """

    def __init__(self, n_leads: int, n_outputs: int) -> None:
        super().__init__()
        self.n_leads = n_leads
        self.n_outputs = n_outputs
