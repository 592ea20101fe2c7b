"""What a user holds after a fit: `Posterior`, `Draws`, HPD intervals and predictions."""
