"""Let a graph that was exported for one size of picture take any size.

A fully convolutional detector has its size only in the shapes that the file declares. ONNX Runtime cannot override
those, and the onnx package would cost the box tens of megabytes, so the few fields are rewritten in protobuf's
wire format. The numbers are those of onnx.proto.
"""

from collections.abc import Iterator

_MODEL_GRAPH = 7
_GRAPH_INPUT, _GRAPH_OUTPUT, _GRAPH_VALUE_INFO = 11, 12, 13
_VALUE_NAME, _VALUE_TYPE = 1, 2
_TYPE_TENSOR = 1
_TENSOR_ELEMENT, _TENSOR_SHAPE = 1, 2
_SHAPE_DIMENSION = 1
_DIMENSION_VALUE, _DIMENSION_NAME = 1, 2

_VARINT, _LENGTH_DELIMITED = 0, 2
_FIXED_BYTES = {1: 8, 5: 4}


def with_free_size(model: bytes, input_name: str) -> bytes:
    """`model` with any height and width allowed for its picture. Raises ValueError if it is not well-formed."""
    return b"".join(
        _nested(number, _free_graph(body, input_name)) if number == _MODEL_GRAPH else whole
        for number, body, whole in _fields(memoryview(model))
    )


def _free_graph(graph: memoryview, input_name: str) -> bytes:
    fixed = [bytes([_DIMENSION_VALUE << 3 | _VARINT, value]) for value in (1, 3)]
    free = [_nested(_DIMENSION_NAME, name) for name in (b"height", b"width")]
    picture = _nested(_TENSOR_SHAPE, b"".join(_nested(_SHAPE_DIMENSION, side) for side in (*fixed, *free)))
    parts: list[bytes | memoryview] = []
    for number, body, whole in _fields(graph):
        if number == _GRAPH_OUTPUT:
            parts.append(_nested(number, _with_shape(body, b"")))
        elif number == _GRAPH_INPUT and _field(body, _VALUE_NAME) == input_name.encode():
            parts.append(_nested(number, _with_shape(body, picture)))
        elif number != _GRAPH_VALUE_INFO:
            parts.append(whole)
    return b"".join(parts)


def _with_shape(value: memoryview, shape: bytes) -> bytes:
    element = _field(_field(_field(value, _VALUE_TYPE), _TYPE_TENSOR), _TENSOR_ELEMENT)
    tensor = bytes([_TENSOR_ELEMENT << 3 | _VARINT]) + element + shape
    return _nested(_VALUE_NAME, bytes(_field(value, _VALUE_NAME))) + _nested(_VALUE_TYPE, _nested(_TYPE_TENSOR, tensor))


def _field(message: memoryview, wanted: int) -> memoryview:
    for number, body, _ in _fields(message):
        if number == wanted:
            return body
    raise ValueError(f"field {wanted} is missing")


def _fields(message: memoryview) -> Iterator[tuple[int, memoryview, memoryview]]:
    """Each field's number, its content, and its bytes with their header."""
    start = 0
    while start < len(message):
        key, body = _read_varint(message, start)
        if key & 7 == _VARINT:
            end = _read_varint(message, body)[1]
        elif key & 7 == _LENGTH_DELIMITED:
            length, body = _read_varint(message, body)
            end = body + length
        elif key & 7 in _FIXED_BYTES:
            end = body + _FIXED_BYTES[key & 7]
        else:
            raise ValueError(f"wire type {key & 7} is not known")
        if end > len(message):
            raise ValueError("a field is cut short")
        yield key >> 3, message[body:end], message[start:end]
        start = end


def _read_varint(message: memoryview, start: int) -> tuple[int, int]:
    value = 0
    for index, byte in enumerate(message[start : start + 10]):
        value |= (byte & 0x7F) << 7 * index
        if byte < 0x80:
            return value, start + index + 1
    raise ValueError("a number is cut short")


def _nested(number: int, body: bytes) -> bytes:
    header, length = bytearray([number << 3 | _LENGTH_DELIMITED]), len(body)
    while length >= 0x80:
        header.append(length & 0x7F | 0x80)
        length >>= 7
    header.append(length)
    return bytes(header) + body
