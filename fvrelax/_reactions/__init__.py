"""The user's own production-destruction systems. Private."""
