"""What an agent is made of: its inputs, its layers, and its policy for Stable-Baselines3."""
