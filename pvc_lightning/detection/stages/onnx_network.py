"""Runs an exported network."""

import numpy as np
import onnxruntime

from pvc_lightning.errors import InputError

# These rewrites of the graph make our networks slower on a CPU, so they are turned off.
_SLOWER_FUSIONS = {"SkipLayerNormFusion"}


class OnnxNetwork:
    """A network on ONNX Runtime. It computes on the calling thread, and several threads may call it at once."""

    def __init__(self, onnx: bytes) -> None:
        self._onnx = onnx
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 4
        # The plan is made for one shape, and almost no two inputs here have the same.
        options.enable_mem_pattern = False
        try:
            self._session = onnxruntime.InferenceSession(
                onnx,
                options,
                ["CPUExecutionProvider"],
                enable_fallback=0,
                disabled_optimizers=_SLOWER_FUSIONS,
            )
        except Exception as error:  # Its errors have no narrower base.
            raise _damaged(error) from error
        self._names = [item.name for item in self._session.get_inputs()]

    def __reduce__(self) -> tuple[type, tuple[bytes]]:
        # A session cannot be sent to a DataLoader's worker, so the worker makes its own.
        return type(self), (self._onnx,)

    def __call__(self, *inputs: np.ndarray) -> np.ndarray:
        try:
            return self._session.run(None, dict(zip(self._names, inputs, strict=True)))[0]
        except Exception as error:
            raise _damaged(error) from error


def _damaged(error: Exception) -> InputError:
    reason = " ".join(str(error).split())[:200]
    return InputError(f"a network of the detector cannot be run ({reason}); export the detector again")
