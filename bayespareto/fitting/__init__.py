"""What a posterior is made of, and the model of one family that makes it."""
