import cv2
import numpy as np
import pytest

from ocsort_ros.messages import images
from ocsort_ros.messages.cdr import Writer
from ocsort_ros.messages.message import Kind, Message
from ocsort_ros.vision.picture import ImageError
from test.vision.test_two_planes import planes

HEIGHT, WIDTH = 48, 64
Y, X = np.mgrid[:HEIGHT, :WIDTH]
BGR = np.dstack([40 + 2 * X, 200 - 2 * Y, 60 + X + Y]).astype(np.uint8)
GRAY = cv2.cvtColor(BGR, cv2.COLOR_BGR2GRAY)
BGRA = cv2.cvtColor(BGR, cv2.COLOR_BGR2BGRA)


def raw(pixels, encoding, padding=0, cut=0):
    rows = np.ascontiguousarray(pixels).view(np.uint8).reshape(len(pixels), -1)
    rows = np.pad(rows, ((0, 0), (0, padding)))
    writer = Writer()
    writer.header(1, "camera")
    writer.numbers("II", *pixels.shape[:2])
    writer.string(encoding)
    writer.numbers("B", pixels.dtype.byteorder == ">")
    writer.numbers("I", rows.shape[1])
    writer.blob(rows.tobytes()[: rows.size - cut])
    return Message(Kind.IMAGE, writer.finish(), 0)


def two_planes(bgr, encoding, step):
    writer = Writer()
    writer.header(1, "camera")
    writer.numbers("II", *bgr.shape[:2])
    writer.string(encoding)
    writer.numbers("B", 0)
    writer.numbers("I", step)
    writer.blob(planes(bgr, encoding, step))
    return Message(Kind.IMAGE, writer.finish(), 0)


def compressed(data):
    writer = Writer()
    writer.header(1, "camera")
    writer.string("whatever")
    writer.blob(data)
    return Message(Kind.COMPRESSED_IMAGE, writer.finish(), 0)


def bayer(pattern):
    channels = np.array(["bgr".index(letter) for letter in pattern]).reshape(2, 2)
    return BGR[Y, X, channels[Y % 2, X % 2]]


def yuv(luma_first):
    blue, green, red = BGR.transpose(2, 0, 1) / 255
    luma = 16 + 65.481 * red + 128.553 * green + 24.966 * blue  # BT.601
    u = 128 - 37.797 * red - 74.203 * green + 112 * blue
    v = 128 + 112 * red - 93.786 * green - 18.214 * blue
    planes = [luma, np.where(X % 2, v, u)]
    return np.dstack(planes if luma_first else planes[::-1]).round().astype(np.uint8)


COLOUR = {
    "bgr8": BGR,
    "rgb8": BGR[..., ::-1],
    "bgra8": BGRA,
    "rgba8": BGRA[..., [2, 1, 0, 3]],
    "8UC3": BGR,
    "rgb16": (BGR[..., ::-1] * np.uint16(257)).astype(">u2"),
    "yuv422": yuv(False),
    "uyvy": yuv(False),
    "yuv422_yuy2": yuv(True),
    "yuyv": yuv(True),
} | {f"bayer_{pattern}8": bayer(pattern) for pattern in ("rggb", "bggr", "gbrg", "grbg")}


def difference(a, b):
    assert a.shape == b.shape and a.dtype == np.uint8
    return np.abs(a.astype(int) - b).mean()


@pytest.mark.parametrize("padding", [0, 5])
@pytest.mark.parametrize("encoding", COLOUR)
def test_every_colour_encoding_gives_the_same_picture(encoding, padding):
    picture = images.decode(raw(COLOUR[encoding], encoding, padding))
    assert difference(picture.bgr(), BGR) < 1.5
    assert difference(picture.gray(2), GRAY.reshape(24, 2, 32, 2).mean((1, 3))) < 1.5


@pytest.mark.parametrize(
    ("encoding", "kind", "gain"),
    [("mono8", "u1", 1), ("mono16", "<u2", 257), ("mono16", ">u2", 257), ("mono16", "<u2", 16)],
)
def test_every_grey_encoding_gives_the_same_picture(encoding, kind, gain):
    picture = images.decode(raw((GRAY.astype(int) * gain).astype(kind), encoding))
    assert difference(picture.gray(), GRAY) == 0


@pytest.mark.parametrize("suffix", [".jpg", ".png"])
def test_image_files_give_the_same_picture(suffix):
    picture = images.decode(compressed(cv2.imencode(suffix, BGR)[1].tobytes()))
    assert picture.size == (WIDTH, HEIGHT)
    assert difference(picture.bgr(), BGR) < 1.5
    assert difference(picture.gray(4), GRAY.reshape(12, 4, 16, 4).mean((1, 3))) < 1.5


def test_raw_pixels_are_viewed_in_place():
    message = raw(BGR, "bgr8")
    assert np.shares_memory(images.decode(message).bgr(), np.frombuffer(message.data, np.uint8))


@pytest.mark.parametrize("encoding", ["nv12", "nv21", "nv24"])
def test_libcameras_two_planes_give_the_same_picture(encoding):
    picture = images.decode(two_planes(BGR, encoding, WIDTH + 32))
    np.testing.assert_allclose(picture.bgr(), BGR, atol=6)


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (raw(BGR, "holographic"), "'holographic' is not built in"),
        (raw(BGR, "bgr8", cut=10), "cannot have"),
        (raw(BGR[:, :0], "bgr8"), "0x48"),
        (Message(Kind.IMAGE, raw(BGR, "bgr8").data[:100], 0), "cut short"),
        (compressed(cv2.imencode(".jpg", BGR)[1].tobytes()[:200]), "corrupt"),
        (compressed(b"\x89PNG" + bytes(12) + b"\x00\x01\x00\x00" * 2), "65536x65536"),
        (compressed(b"GIF89a"), "neither JPEG nor PNG"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_image_is_refused_with_the_cause(message, cause):
    with pytest.raises(ImageError, match=cause):
        images.decode(message).gray()
