from ._charts import Chart as Chart
from ._charts import Curve as Curve
