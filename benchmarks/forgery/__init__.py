"""Random edits of certificates, with oracles that share no code with the checkers."""
