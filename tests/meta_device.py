"""Finds, with no GPU, the tensors that a step leaves on the wrong device."""

import torch
from torch.overrides import TorchFunctionMode


class MetaDevice(TorchFunctionMode):
    """Makes ``meta`` act as a device apart from the CPU that has no float64, and whose results are all 0."""

    def __torch_function__(self, function, types, args=(), kwargs=None):
        first = args[0] if args else None
        if isinstance(first, torch.Tensor) and first.is_meta:
            if function is torch.Tensor.numpy:
                assert kwargs == {"force": True}
                return getattr(first, "moved", torch.zeros(first.shape, dtype=first.dtype)).numpy()
            if function is torch.Tensor.__float__:
                return 0.0
            if function is torch.Tensor.__int__:
                return 0
            if function is torch.Tensor.__getitem__:
                # A mask's values decide on the result's shape.
                args = (first, getattr(args[1], "moved", args[1]))
        result = function(*args, **kwargs or {})
        if isinstance(result, torch.Tensor) and result.is_meta:
            assert result.dtype != torch.float64
            if function is torch.Tensor.to and not first.is_meta:
                result.moved = first.detach()
        return result


def take_steps_on_meta(task, data):
    """A step of training and one of validation. Gives what the latter infers."""
    meta = torch.device("meta")
    training, validation = (next(iter(loader)) for loader in (data.train_dataloader(), data.val_dataloader()))
    task.to(meta).zero_grad()
    with MetaDevice():
        task.train().compute_loss(data.transfer_batch_to_device(training, meta, 0)).backward()
        with torch.no_grad():
            return task.eval().infer(data.transfer_batch_to_device(validation, meta, 0))
