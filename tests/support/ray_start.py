"""`ray start`, told its own address once and for all. Usage: ray_start.py ADDRESS FLAG...

Even with --node-ip-address, a worker asks for its address by a socket aimed at a public DNS server. The
switch that stops that also makes `ray start` refuse workers, so it is set only for the processes that this
one starts.
"""

import os
import sys

from ray._private import services
from ray.scripts.scripts import main

address, *flags = sys.argv[1:]
services.node_ip_address_from_perspective = lambda *_: address
os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
sys.argv = ["ray", "start", "--block", "--disable-usage-stats", "--node-ip-address", address, *flags]
main()
