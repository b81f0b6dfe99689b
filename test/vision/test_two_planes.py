import cv2
import numpy as np
import pytest

from ocsort_ros.vision.picture import ImageError
from ocsort_ros.vision.two_planes import TWO_PLANE_ENCODINGS, TwoPlanePicture

each_encoding = pytest.mark.parametrize("encoding", TWO_PLANE_ENCODINGS)


def colours(width, height):
    y, x = np.mgrid[:height, :width]
    return np.dstack([40 + 2 * x, 200 - 2 * y, 60 + x + y]).astype(np.uint8)


def planes(bgr, encoding, step):
    """Lay a picture out as V4L2 does, whose buffer camera_ros publishes whole."""
    blue, green, red = bgr.transpose(2, 0, 1) / 255
    luma = 16 + 65.481 * red + 128.553 * green + 24.966 * blue
    u = 128 - 37.797 * red - 74.203 * green + 112 * blue
    v = 128 + 112 * red - 93.786 * green - 18.214 * blue
    chroma = np.dstack([v, u] if encoding == "nv21" else [u, v])
    chroma, chroma_step = (chroma, 2 * step) if encoding == "nv24" else (chroma[::2, ::2], step)
    return b"".join(
        bytes(row.round().astype(np.uint8)).ljust(length, b"\0")
        for plane, length in ((luma, step), (chroma, chroma_step))
        for row in plane
    )


@each_encoding
@pytest.mark.parametrize(("size", "step"), [((64, 48), 64), ((64, 48), 96), ((63, 47), 64)])
def test_every_layout_gives_the_same_picture(encoding, size, step):
    bgr = colours(*size)
    picture = TwoPlanePicture(planes(bgr, encoding, step), size, step, encoding)
    assert picture.size == size
    assert np.abs(picture.bgr().astype(int) - bgr).mean() < 1.5
    assert np.abs(picture.bgr(2).astype(int) - bgr[:-1:2, :-1:2]).mean() < 2.5
    assert np.abs(picture.gray() - (16 + 219 / 255 * bgr.dot([0.114, 0.587, 0.299]))).max() < 1


@pytest.mark.parametrize(
    ("encoding", "code"), [("nv12", cv2.COLOR_YUV2BGR_NV12), ("nv21", cv2.COLOR_YUV2BGR_NV21)]
)
def test_colours_agree_with_opencv(encoding, code):
    data = planes(colours(64, 48), "nv12", 64)
    expected = cv2.cvtColor(np.frombuffer(data, np.uint8).reshape(-1, 64), code)
    found = TwoPlanePicture(data, (64, 48), 64, encoding).bgr()
    assert np.abs(found.astype(int) - expected).max() <= 3


@each_encoding
def test_a_step_that_counts_both_planes_is_understood(encoding):
    data = planes(colours(64, 48), encoding, 64)
    usual, other = (TwoPlanePicture(data, (64, 48), n, encoding) for n in (64, len(data) // 48))
    assert np.array_equal(usual.bgr(), other.bgr())


@each_encoding
def test_grey_is_the_first_plane_in_place(encoding):
    data = planes(colours(64, 48), encoding, 80)
    gray = TwoPlanePicture(data, (64, 48), 80, encoding).gray()
    assert np.shares_memory(gray, np.frombuffer(data, np.uint8))


@each_encoding
@pytest.mark.parametrize(("cut", "step"), [(1, 64), (0, 60)])
def test_a_short_buffer_or_row_is_refused(encoding, cut, step):
    data = planes(colours(64, 48), encoding, 64)
    with pytest.raises(ImageError, match=f"64x48 {encoding} image cannot have"):
        TwoPlanePicture(data[: len(data) - cut], (64, 48), step, encoding)
