"""What a step on a grid is made of. Each folder is one kind of operator."""
