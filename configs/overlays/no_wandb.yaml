# Log to the run folder alone, without W&B
wandb: {mode: disabled}
