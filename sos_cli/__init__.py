"""The sosctl command."""
