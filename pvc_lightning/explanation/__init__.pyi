from ._recordings import Explainer as Explainer
from ._shares import BeatExplanation as BeatExplanation
from ._shares import Shares as Shares
