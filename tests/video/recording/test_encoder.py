import av
import cv2
import numpy as np

from live.imaging.picture import bgr_planes
from live.video.recording.encoder import Encoder, VideoFormat

SIZE = (1301, 721)  # large, and odd


def test_a_large_picture_is_coarser_while_it_is_busy_and_still_plays_from_its_first_header(frames):
    encoder, decoder = Encoder(VideoFormat(SIZE), key_frame_seconds=3), av.CodecContext.create("h264", "r")
    decoder.extradata, decoder.thread_count = encoder.stream.codec_context.extradata, 1
    calm = bgr_planes(cv2.resize(frames[0], SIZE))
    noise = np.random.default_rng(0).integers(0, 24, (2, *calm[0].shape), np.uint8)
    sizes, qualities = [], []
    for index in range(24):
        luma = cv2.add(calm[0], noise[index % 2]) if index < 9 else calm[0]
        encoded = encoder.encode((luma, *calm[1:]), index)
        [frame] = decoder.decode(av.Packet(encoded.data))
        sizes.append(len(encoded.data))
        qualities.append(cv2.PSNR(frame.to_ndarray()[:720], luma[:720, :1300]))
    assert sizes[7] < 0.7 * sizes[1]
    assert min(qualities) > 30 and qualities[-1] > qualities[10] + 2
