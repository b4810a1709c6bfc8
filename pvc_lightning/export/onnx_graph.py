"""Converts a network to ONNX, and checks the result against torch."""

import logging
import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from onnxscript import opset18
from onnxscript.ir.passes.common import ClearMetadataAndDocStringPass
from torch import nn

from pvc_lightning.detection.stages.onnx_network import OnnxNetwork
from pvc_lightning.errors import InputError


def to_onnx(network: nn.Module, shapes: Sequence[tuple[int, ...]], free_axes: Sequence[int]) -> bytes:
    """Export a network whose inputs have such shapes, but for ``free_axes``, which may have any size.

    Examples:
        >>> onnx = to_onnx(nn.Linear(8, 3), [(2, 8)], free_axes=[0])
        >>> OnnxNetwork(onnx)(np.zeros((5, 8), np.float32)).shape
        (5, 3)
    """
    network = network.eval().to(memory_format=torch.contiguous_format)  # type: ignore[call-overload]
    free = dict.fromkeys(free_axes, torch.export.Dim.DYNAMIC)
    # It reports every optional package that it does not find, and deprecations within torch itself.
    logging.getLogger("torch.onnx").setLevel(logging.ERROR)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        program = torch.onnx.export(
            network,
            _random_inputs(shapes),
            dynamic_shapes=[free] * len(shapes),
            custom_translation_table={torch.ops.aten.adaptive_max_pool2d.default: _pool_into_bins},
            dynamo=True,
            verbose=False,
        )
    assert program is not None
    # The exporter notes on each node the paths of this machine's source files.
    ClearMetadataAndDocStringPass()(program.model)
    onnx = program.model_proto.SerializeToString()

    other = _random_inputs(
        [[size + 3 * (axis in free) for axis, size in enumerate(shape)] for shape in shapes]
    )
    with torch.no_grad():
        expected = network(*other).numpy()
    if not np.allclose(OnnxNetwork(onnx)(*(item.numpy() for item in other)), expected, rtol=1e-3, atol=1e-3):
        raise InputError(
            "the exported network does not give what the trained one does; has training diverged?"
        )
    return onnx


def _pool_into_bins(rows: Any, output_size: Sequence[int]) -> tuple[Any, Any]:
    """Adaptive max pooling along a last axis of fixed length, which ONNX lacks. Its indices are never used."""
    op: Any = opset18  # Its annotations leave out the lists that it takes.
    length, bins = rows.shape[-1], output_size[-1]
    edges = [(number * length // bins, math.ceil((number + 1) * length / bins)) for number in range(bins)]
    maxima = [op.ReduceMax(op.Slice(rows, [start], [stop], [3]), [3]) for start, stop in edges]
    return op.Concat(*maxima, axis=3), op.Constant(value_int=0)


def _random_inputs(shapes: Sequence[Sequence[int]]) -> tuple[torch.Tensor, ...]:
    generator = torch.Generator().manual_seed(0)
    return tuple(torch.randn(shape, generator=generator) for shape in shapes)
