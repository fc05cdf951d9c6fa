"""Running policies: one episode, the journal, statistics and workers."""
