from .comparison import compare_results as compare_results
from .comparison import find_results as find_results
from .results import read_results as read_results
from .run_folder import RunFolder as RunFolder
