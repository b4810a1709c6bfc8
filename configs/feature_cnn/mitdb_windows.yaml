# The two-route CNN with one example for each 20 s window
extends: feature_cnn/mitdb
data:
  init_args:
    # The paper's 0.95 marks too few windows of mitdb to put one in each split. This share is our choice.
    window_pvc_share: 0.1
