"""Sources with sound, and `--copy` in the test's own process."""

import contextlib
import subprocess

import av
import numpy as np

from live.video.recording.recording import CopiedRecording
from live.video.sources.clock import Clock
from live.video.sources.copying.tap import PacketTap
from live.video.sources.location import Location
from live.video.sources.opening import open_source
from live.video.sources.reconnecting import Captured, ReconnectingReader

# Ten frames a second. In the middle of each second, a flash and a beep begin together.
_PICTURE = "testsrc2=s={size}:r=10,drawbox=c=white:t=fill:h=16:enable='between(mod(t,1),0.45,0.65)'"
_SOUND = "aevalsrc='0.5*sin(4000*t)*between(mod(t,1),0.5,0.7)':s={rate}"
H264 = "-c:v libx264 -preset veryfast -bf 0 -g 10 -sc_threshold 0"
B_FRAMES = "-c:v libx264 -preset veryfast -g 10 -x264-params scenecut=0:bframes=3:b-adapt=0"
H265 = "-c:v libx265 -preset ultrafast -x265-params log-level=none:keyint=10:scenecut=0:open-gop=0:pools=none"


def flashing(path, flags=H264, seconds=3, rate=8000, size="96x64"):
    inputs = ["-f", "lavfi", "-i", _PICTURE.format(size=size), "-f", "lavfi", "-i", _SOUND.format(rate=rate)]
    subprocess.run(["ffmpeg", "-v", "error", *inputs, "-t", str(seconds), *flags.split(), path], check=True)
    return path


def tapped(source, frames=None, loop=False, each=lambda frame: None, warn=lambda _: None):
    """The packets that capture would send, if it were stopped after this many frames."""
    packets, source = [], open_source(Location(str(source)), warn)
    source.tap = PacketTap(source.location, packets.extend, source.warn_once)
    clock = Clock("cam0", live=False)
    reader = ReconnectingReader(source, clock, expects_camera=False, wait=False, loop=loop)
    with contextlib.closing(reader.events()) as events:
        for index, event in enumerate(event for event in events if isinstance(event, Captured)):
            if index == frames:
                break
            each(event.frame)
    return packets


def recorded(packets, folder, **options):
    recording = CopiedRecording(folder / "out/out.mp4", **options)
    for packet in packets:
        recording.write(packet)
    recording.close()
    return sorted((folder / "out").iterdir(), key=lambda path: path.stem)


def pictures(*paths):
    """Each decoded frame's bytes."""
    found = []
    for path in paths:
        with av.open(str(path)) as container:
            found += [frame.to_ndarray().tobytes() for frame in container.decode(video=0)]
    return found


def payloads(path, kind):
    with av.open(str(path)) as container:
        return [bytes(packet) for packet in container.demux(**{kind: 0}) if packet.size]


def times(path):
    with av.open(str(path)) as container:
        return np.array([frame.time for frame in container.decode(video=0)])


def flashes(path):
    with av.open(str(path)) as container:
        frames = list(container.decode(video=0))
    lit = np.array([frame.to_ndarray()[:12].min() > 200 for frame in frames])
    return np.array([frames[index].time for index in 1 + np.flatnonzero(lit[1:] & ~lit[:-1])])


def beeps(path):
    """When each begins, if the sound is played end to end as browsers play it."""
    with av.open(str(path)) as container:
        frames = list(container.decode(audio=0))
    samples = np.concatenate([frame.to_ndarray()[0] for frame in frames])
    loud = np.flatnonzero(np.abs(samples) > 0.2) / frames[0].rate
    return frames[0].time + loud[np.diff(loud, prepend=-9) > 0.1]


def plays(path):
    """Whether Debian's FFmpeg decodes all of it without a complaint."""
    done = subprocess.run(
        ["ffprobe", "-v", "error", "-count_frames", "-show_streams", path], capture_output=True
    )
    assert not done.stderr, done.stderr
    return done.returncode == 0
