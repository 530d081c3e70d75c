"""The running daemon: its threads, its timers and the snapshot that readers see."""
