"""Loops a clip as a live camera at rtsp://127.0.0.1:PORT/cam. Runs on Debian's own Python.

Usage: rtsp_server.py CLIP.ts PORT [--codec h265] [--login USER:PASSWORD] [--udp-only] [--audio]
[--host ADDRESS] [--seconds S], after which it ends by itself in case whoever started it was killed. With
--audio, the clip's sound is served as G.711.
"""

import argparse
import socket
import subprocess
import sys

import gi

for library in ("Gst", "GstRtsp", "GstRtspServer"):
    gi.require_version(library, "1.0")
from gi.repository import GLib, Gst, GstRtsp, GstRtspServer  # noqa: E402

parser = argparse.ArgumentParser()
for name in ("clip", "port", "--codec", "--login"):
    parser.add_argument(name)
for name in ("--udp-only", "--audio"):
    parser.add_argument(name, action="store_true")
parser.add_argument("--host", default="127.0.0.1")
parser.add_argument("--seconds", default="1500")
args = parser.parse_args()
Gst.init(None)

# The clip plays whether or not anyone watches, so a client joins between key frames.
feed, sound_feed = int(args.port) + 1, int(args.port) + 3
loop = ["ffmpeg", "-nostdin", "-v", "quiet", "-re", "-stream_loop", "-1", "-i", args.clip, "-t", args.seconds]
outputs = ["-an", "-c", "copy", "-f", "rtp", f"rtp://127.0.0.1:{feed}"]
if args.audio:
    outputs += ["-t", args.seconds, "-vn", "-c:a", "pcm_alaw", "-ar", "8000", "-ac", "1", "-f", "rtp"]
    outputs += [f"rtp://127.0.0.1:{sound_feed}?pkt_size=172"]  # 20 ms, as cameras send
subprocess.Popen([*loop, *outputs], stdout=subprocess.DEVNULL)
elements = [
    f"udpsrc address=127.0.0.1 port={feed} buffer-size=8000000",
    f"application/x-rtp,media=video,clock-rate=90000,encoding-name={args.codec.upper()}",
    "rtpjitterbuffer mode=none latency=0",
    f"rtp{args.codec}depay",
    f"{args.codec}parse",
    f"rtp{args.codec}pay name=pay0 config-interval=-1",
]
sound = [
    f"udpsrc address=127.0.0.1 port={sound_feed}",
    "application/x-rtp,media=audio,clock-rate=8000,encoding-name=PCMA,payload=8",
    "rtpjitterbuffer mode=none latency=0",
    "rtppcmadepay",
    "rtppcmapay name=pay1",
]
media = GstRtspServer.RTSPMediaFactory(shared=True)
media.set_launch(f"( {' ! '.join(elements)} {' ! '.join(sound) if args.audio else ''} )")
if args.udp_only:
    media.set_protocols(GstRtsp.RTSPLowerTrans.UDP)
server = GstRtspServer.RTSPServer(address=args.host, service=args.port)


def drop_when_silent(_, client):
    """The clients share one stream, which would stall for minutes behind one whose machine has died."""
    client.get_connection().get_write_socket().set_option(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, 3000)


if args.host != "127.0.0.1":
    server.connect("client-connected", drop_when_silent)
if args.login:
    role, guard = GstRtspServer.RTSPToken(), GstRtspServer.RTSPAuth()
    role.set_string("media.factory.role", "user")
    guard.set_supported_methods(GstRtsp.RTSPAuthMethod.DIGEST)
    guard.add_digest(*args.login.split(":", 1), role)
    server.set_auth(guard)
    rights = "user, media.factory.access=true, media.factory.construct=true"
    media.add_role_from_structure(Gst.Structure.new_from_string(rights))
server.get_mount_points().add_factory("/cam", media)
assert server.attach(None), "the port is taken"
print("ready", flush=True)
GLib.timeout_add_seconds(int(args.seconds), sys.exit)
GLib.MainLoop().run()
