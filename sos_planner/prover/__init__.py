"""The search for witnesses. A fault here can lose a proof but cannot make one: the checker decides."""
