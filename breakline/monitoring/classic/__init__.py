"""Classic mode: the scores of Otto and Breitung, to the letter."""
