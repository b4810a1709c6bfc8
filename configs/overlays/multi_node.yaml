# Every GPU of two machines, by DDP under srun or torchrun; --trainer.num_nodes sets another count
extends: overlays/multi_gpu
trainer: {num_nodes: 2}
