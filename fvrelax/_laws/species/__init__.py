"""Species on the Python side: the operators of their reactions and diffusion, put together."""
