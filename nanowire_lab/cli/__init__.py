"""The `nanowire-lab` command."""
