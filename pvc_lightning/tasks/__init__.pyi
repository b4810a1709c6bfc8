from .base import Task as Task
from .beat import BeatTask as BeatTask
from .classifier import ClassifierTask as ClassifierTask
from .heatmap import HeatmapTask as HeatmapTask
from .losses import CrossEntropy as CrossEntropy
from .mil import MILTask as MILTask
from .muon import Muon as Muon
from .sequence import SequenceTask as SequenceTask
