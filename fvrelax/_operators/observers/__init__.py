"""What looks at each accepted state, inside the compiled loop, and changes nothing."""
