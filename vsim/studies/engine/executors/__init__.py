"""Where the tasks of a study run: this machine's threads and devices, or Dask workers."""
