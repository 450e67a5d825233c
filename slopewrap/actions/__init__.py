"""What acts on the soil or holds it: loads, reinforcement and strength models."""
