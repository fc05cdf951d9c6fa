"""The suite's protocol: fixed tasks and seeds, one score over all of them, and our published results under it."""
