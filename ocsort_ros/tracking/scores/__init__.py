"""What the scores of a detector are worth."""
