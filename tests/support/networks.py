"""Tiny ONNX detectors in each layout, which really look: red is a person, blue a car and green a cat.

Each cell measures how far its colour goes on to the left, top, right and bottom.
"""

import cv2
import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from live.errors import RunError
from live.networks.weights import MOBILENET, fetched
from tests.support import clips
from tests.support.running import require

SIDE = 192
TINTS = {"person": (30, 30, 220), "car": (220, 30, 30), "cat": (30, 220, 30)}
CLASSES = {"car": 2, "cat": 15, "person": 0}  # in the order of blue, green and red
_STRIDE, _REACH, _FINE = 8, 56, (SIDE // 8) ** 2
_COARSE = [(SIDE // 16) ** 2, (SIDE // 32) ** 2]
_INPUTS = {  # mean, deviation, and whether red is first
    "yolox": ((0, 0, 0), (1, 1, 1), False),
    "nanodet": ((103.53, 116.28, 123.675), (57.375, 57.12, 58.395), False),
    "ultralytics": ((0, 0, 0), (255, 255, 255), True),
}


def draw(image, box, label="person", seed=1):
    """A textured block of that label's colour."""
    x, y, w, h = map(round, box)
    look = (0.6 * np.array(TINTS[label]) + 0.4 * clips.texture(48, 48, seed, 8, 0, 255)[..., :1]).astype(
        np.uint8
    )
    warp, drawn = np.array([[w / 48, 0, x], [0, h / 48, y]]), image.copy()
    whole = cv2.warpAffine(look, warp, image.shape[1::-1], borderMode=cv2.BORDER_REPLICATE)
    part = np.s_[max(y, 0) : max(y + h, 0), max(x, 0) : max(x + w, 0)]
    drawn[part] = whole[part]
    return drawn


class _Graph:
    def __init__(self):
        self.nodes, self.constants = [], []

    def __call__(self, op, *inputs, **attributes):
        names = [one if isinstance(one, str) else self._constant(one) for one in inputs]
        self.nodes.append(helper.make_node(op, names, [name := f"n{len(self.nodes)}"], **attributes))
        return name

    def _constant(self, value):
        array = np.array(value, np.int64 if isinstance(value, tuple) else np.float32)
        self.constants.append(numpy_helper.from_array(array, f"c{len(self.constants)}"))
        return self.constants[-1].name

    def rows(self, planes):
        return self("Transpose", self("Reshape", planes, (1, -1, _FINE)), perm=[0, 2, 1])

    def save(self, path, outputs, **metadata):
        image = helper.make_tensor_value_info("image", TensorProto.FLOAT, [1, 3, SIDE, SIDE])
        results = [helper.make_tensor_value_info(name, TensorProto.FLOAT, None) for name in outputs]
        graph = helper.make_graph(self.nodes, "tiny", [image], results, self.constants)
        model = helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", 17)])
        helper.set_model_props(model, metadata)
        onnx.save(model, path)
        return path


def _measure(op, family, classes):
    """For each of the finest cells: the scores, and the four distances from its middle."""
    mean, deviation, is_rgb = _INPUTS[family]
    pixels = op("Add", op("Mul", "image", np.reshape(deviation, (3, 1, 1))), np.reshape(mean, (3, 1, 1)))
    excess = (1.5 * np.eye(3) - 0.5)[:, :: -1 if is_rgb else 1]
    mask = op("Relu", op("Sign", op("Conv", pixels, excess[..., None, None], [-60] * 3)))

    def strip(rows, columns, top, left):
        """Each colour's pixels in a strip that begins this far above and left of each cell's middle."""
        near = op("Pad", mask, (0, 0, top - 4, left - 4, 0, 0, rows - top + 3, columns - left + 3))
        picks = np.tile(np.eye(rows * columns).reshape(-1, 1, rows, columns), (3, 1, 1, 1))
        return op.rows(op("Conv", near, picks, group=3, strides=[_STRIDE] * 2))

    def run(rows, columns, top, left):
        """How far it is to the strip's first pixel that is not of the cell's colour."""
        steps = np.arange(_REACH)[:: -1 if top or left else 1]
        pixels = op("Reshape", strip(rows, columns, top, left), (1, _FINE, 3, _REACH))
        gaps = op(
            "Min", op("ReduceMin", op("Add", op("Mul", pixels, 1000), steps), axes=[3], keepdims=0), _REACH
        )
        return op("MatMul", op("Mul", gaps, here), np.ones((3, 1)))

    here = strip(1, 1, 0, 0)
    strips = (1, _REACH, 0, _REACH), (_REACH, 1, _REACH, 0), (1, _REACH, 0, 0), (_REACH, 1, 0, 0)
    sides = op("Concat", *(run(*one) for one in strips), axis=2)
    # As in real networks, what is only a few pixels wide gets no score.
    narrowest = op("ReduceMin", op("MatMul", sides, [[1, 0], [0, 1], [1, 0], [0, 1]]), axes=[2])
    clear = op("Mul", here, op("Clip", op("Sub", narrowest, 5), 0, 1))
    # Nor does a cell on a thing's blurred edge, and the one nearest to its middle has the best.
    depth = op("ReduceMin", sides, axes=[2])
    clear = op(
        "Mul",
        clear,
        op("Mul", op("Clip", op("Sub", depth, 1), 0, 1), op("Add", op("Mul", depth, 0.001), 0.98)),
    )
    return op("MatMul", clear, 0.9 * classes), sides


def detector(path, layout="yolox", names=None):
    """With `names` for blue, green and red, it has those three classes in place of COCO's."""
    op, family = _Graph(), layout.partition(" ")[0]
    classes = np.eye(3) if names else np.eye(80)[list(CLASSES.values())]
    scores, sides = _measure(op, family, classes)
    corners = np.mgrid[:SIDE:_STRIDE, :SIDE:_STRIDE][::-1].reshape(2, -1).T
    shift = op("MatMul", sides, [[-0.5, 0], [0, -0.5], [0.5, 0], [0, 0.5]])
    size = op("MatMul", sides, [[1, 0], [0, 1], [1, 0], [0, 1]])

    def all_levels(*parts):
        return op("Pad", op("Concat", *parts, axis=2), (0, 0, 0, 0, sum(_COARSE), 0))

    def bins(sides):
        apart = op(
            "Sub", op("MatMul", sides, np.repeat(np.eye(4), 8, axis=1) / _STRIDE), np.tile(range(8), 4)
        )
        return op("Mul", op("Mul", apart, apart), -2)

    if layout == "yolox":
        middle, scale = (
            op("Div", op("Add", shift, 4), _STRIDE),
            op("Log", op("Div", op("Add", size, 0.01), _STRIDE)),
        )
        outputs = [all_levels(middle, scale, np.ones((1, _FINE, 1)), scores)]
    elif layout == "nanodet":  # in no helpful order
        outputs = [op("Identity", np.full((1, count, 32), -1)) for count in _COARSE] + [scores, bins(sides)]
        outputs += [op("Identity", np.zeros((1, count, len(classes.T)))) for count in _COARSE[::-1]]
    elif layout == "nanodet plus":
        outputs = [all_levels(scores, bins(op("Add", sides, [-4, -4, 4, 4])))]
    elif layout == "ultralytics":
        outputs = [op("Transpose", all_levels(op("Add", shift, corners + 4), size, scores), perm=[0, 2, 1])]
    else:
        ends = op("Add", op("Mul", sides, [-1, -1, 1, 1]), np.tile(corners + 4, 2))
        index = op("Cast", op("ArgMax", scores, axis=2), to=TensorProto.FLOAT)
        outputs = [op("Concat", ends, op("ReduceMax", scores, axes=[2]), index, axis=2)]
    return op.save(path, outputs, **({"names": str(dict(enumerate(names)))} if names else {}))


def classifier(path):
    op = _Graph()
    return op.save(path, [op("Flatten", op("GlobalAveragePool", "image"))])


def constant(path, *shapes, value=0.5, **metadata):
    op = _Graph()
    return op.save(path, [op("Identity", np.full(shape, value)) for shape in shapes], **metadata)


def require_features():
    """The network of `features=learned`, from the hub or the cache."""
    try:
        fetched(MOBILENET, print)
    except RunError as error:
        require(False, str(error))
