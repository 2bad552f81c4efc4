"""The passes, and the pipeline that runs the stale ones."""
