"""The search for proofs and points. Nothing here is trusted: what it reports has passed the kernel."""
