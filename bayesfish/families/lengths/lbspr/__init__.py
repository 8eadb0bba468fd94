"""The length-based spawning potential ratio, with a posterior."""
