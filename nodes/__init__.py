"""The pipeline's processes: one short file each, wiring only."""
