"""What objects look like, as told by embeddings."""
