"""What the operators of species share: their medium, their ranges, and error control."""
