from .beat_by_beat import score_beats as score_beats
from .bootstrap import estimate_mean as estimate_mean
from .bootstrap import estimate_ratio as estimate_ratio
from .counts import Counts as Counts
from .evaluation import Evaluation as Evaluation
from .folder_score import score_folder as score_folder
from .matching import match_beats as match_beats
from .run_by_run import score_runs as score_runs
