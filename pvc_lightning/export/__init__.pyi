from .onnx_graph import to_onnx as to_onnx
from .stages import export_network as export_network
from .stages import export_stage as export_stage
