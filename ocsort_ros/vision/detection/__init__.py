"""An object detector in an ONNX file: pictures in, boxes out."""
