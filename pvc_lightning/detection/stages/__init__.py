"""The two stages of a detector, the finder and the classifier, on ONNX Runtime."""
