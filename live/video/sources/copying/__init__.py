"""For `--copy`: makes what a source demuxes into packets that an MP4 can take."""
