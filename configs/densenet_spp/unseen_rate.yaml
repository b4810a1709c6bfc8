# The small multi-size run, tested on the same patients at 200 Hz, a rate that it never trained on
extends: densenet_spp/multisize_small
data:
  init_args: {test_fs: 200}
