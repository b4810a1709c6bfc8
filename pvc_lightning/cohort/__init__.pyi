from ._rows import CohortRow as CohortRow
from ._rows import read_cohort as read_cohort
