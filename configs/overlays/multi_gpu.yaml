# Every GPU of one machine, by DDP; batch_size is for each GPU
extends: overlays/single_gpu
trainer: {devices: auto, strategy: ddp}
