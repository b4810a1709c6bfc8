# One GPU; fails where there is none, rather than train on the CPU
trainer: {accelerator: gpu, devices: 1}
data:
  init_args: {num_workers: 3}
