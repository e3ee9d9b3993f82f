"""Records: the frame stream on disk, and the runs in it."""
