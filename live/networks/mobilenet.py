"""MobileNetV3-Small (Howard and others, 2019), built for ONNX Runtime from its weights alone."""

from pathlib import Path
from typing import Any

import numpy as np
from onnx import TensorProto, helper, numpy_helper
from safetensors.numpy import load_file

from live.imaging.geometry import Array
from live.networks.session import open_session

_MEAN, _DEVIATION = np.array([0.485, 0.456, 0.406]), np.array([0.229, 0.224, 0.225])  # of ImageNet's RGB
_STAGES = ((2, 2, "Relu"), (3, 2, "HardSwish"), (2, 1, "HardSwish"), (3, 2, "HardSwish"))
"""After the first: how many blocks, the stride of the first of them, and the activation."""
_EPSILON = 1e-5
_OPSET, _IR_VERSION = 17, 8


class MobileNet:
    def __init__(self, weights: Path) -> None:
        self._session = open_session(_Graph(load_file(weights)).build(), str(weights))

    def run(self, rgb: Array) -> list[Array]:
        """From planes of 0 to 1, the maps `[row, column, channel]` at strides of 8, 16, 16 and 32.

        A side of 32n + 1 pixels puts each map's corner cells on the corner pixels.
        """
        return [one[0] for one in self._session.run(None, {"rgb": rgb[None]})]


class _Graph:
    """The weights have the names that the `timm` library gives them."""

    def __init__(self, weights: dict[str, Array]) -> None:
        self._weights = weights
        self._nodes: list[Any] = []
        self._constants: list[Any] = []

    def build(self) -> bytes:
        x = self._add("Sub", "rgb", self._constant(_MEAN[:, None, None]))
        x = self._add("Div", x, self._constant(_DEVIATION[:, None, None]))
        x = self._add("HardSwish", self._convolve(x, "conv_stem", "bn1", stride=2))
        x = self._add("Relu", self._convolve(x, "blocks.0.0.conv_dw", "blocks.0.0.bn1", stride=2))
        x, maps = self._convolve(self._excite(x, "blocks.0.0"), "blocks.0.0.conv_pw", "blocks.0.0.bn2"), []
        for stage, (count, stride, activation) in enumerate(_STAGES, 1):
            x = self._block(x, f"blocks.{stage}.0", stride, activation)
            for index in range(1, count):
                x = self._add("Add", x, self._block(x, f"blocks.{stage}.{index}", 1, activation))
            maps.append(self._add("Transpose", x, perm=[0, 2, 3, 1]))
        given = helper.make_tensor_value_info("rgb", TensorProto.FLOAT, [1, 3, "rows", "columns"])
        outputs = [helper.make_tensor_value_info(name, TensorProto.FLOAT, None) for name in maps]
        graph = helper.make_graph(self._nodes, "mobilenet", [given], outputs, self._constants)
        opsets = [helper.make_opsetid("", _OPSET)]
        return bytes(
            helper.make_model(graph, opset_imports=opsets, ir_version=_IR_VERSION).SerializeToString()
        )

    def _block(self, x: str, name: str, stride: int, activation: str) -> str:
        x = self._add(activation, self._convolve(x, f"{name}.conv_pw", f"{name}.bn1"))
        x = self._add(activation, self._convolve(x, f"{name}.conv_dw", f"{name}.bn2", stride))
        x = self._excite(x, name) if f"{name}.se.conv_reduce.weight" in self._weights else x
        return self._convolve(x, f"{name}.conv_pwl", f"{name}.bn3")

    def _excite(self, x: str, name: str) -> str:
        squeezed = self._convolve(self._add("GlobalAveragePool", x), f"{name}.se.conv_reduce")
        gates = self._convolve(self._add("Relu", squeezed), f"{name}.se.conv_expand")
        return self._add("Mul", x, self._add("HardSigmoid", gates, alpha=1 / 6))

    def _convolve(self, x: str, name: str, norm: str | None = None, stride: int = 1) -> str:
        taps = self._weights[f"{name}.weight"]
        given = [taps] if norm else [taps, self._weights[f"{name}.bias"]]
        shape = {"strides": [stride] * 2, "pads": [taps.shape[2] // 2] * 4}
        x = self._add(
            "Conv", x, *map(self._constant, given), group=len(taps) if name.endswith("dw") else 1, **shape
        )
        if not norm:
            return x
        parts = (
            self._weights[f"{norm}.{part}"] for part in ("weight", "bias", "running_mean", "running_var")
        )
        return self._add("BatchNormalization", x, *map(self._constant, parts), epsilon=_EPSILON)

    def _add(self, operator: str, *inputs: str, **attributes: Any) -> str:
        self._nodes.append(helper.make_node(operator, inputs, [name := f"x{len(self._nodes)}"], **attributes))
        return name

    def _constant(self, values: Array) -> str:
        name = f"c{len(self._constants)}"
        self._constants.append(numpy_helper.from_array(values.astype(np.float32), name))
        return name
