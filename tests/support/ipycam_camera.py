"""ipycam, an ONVIF camera from PyPI. It binds to every address and uses multicast, so it needs `own_network`.

Usage: ipycam_camera.py ADDRESS CLIP
"""

import itertools
import sys

import av
from ipycam import CameraConfig, IPCamera

config = CameraConfig(
    name="Back door", local_ip=sys.argv[1], username="admin", password="secret", hw_accel="cpu"
)
config.main_width, config.main_height, config.main_fps, config.main_bitrate = 854, 480, 15, "1M"
config.sub_fps, config.show_timestamp = 15, False
camera = IPCamera(config)
camera.start()
print("ready", flush=True)
with av.open(sys.argv[2]) as container:
    frames = [frame.to_ndarray(format="bgr24", width=854, height=480) for frame in container.decode(video=0)]
for frame in itertools.islice(itertools.cycle(frames), 15 * 300):
    camera.stream(frame)
