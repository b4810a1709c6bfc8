# Over rhythm_net/release, lets pvc test score and explain the shipped classifier with mitdb alone
init_from: shipped
data:
  init_args:
    split:
      init_args: {train: [], val: [], test: ["mitdb:ds2"]}
