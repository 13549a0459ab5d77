"""The jobs that watch stored values: the charts, and the capability checks."""
