"""How an agent is trained, from the request to the last checkpoint."""
