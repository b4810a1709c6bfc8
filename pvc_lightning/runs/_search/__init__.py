"""Random and Bayesian search over the settings of a run.

``definition`` reads the sweep file, with its ``distributions`` and its rule for ``hyperband``. A ``worker``
takes trials from the ``journal``, which all workers share, and has ``sampling`` choose the new ones. ``runs``
plans a trial's folds, and ``report`` writes the table of trials and the best config.
"""
