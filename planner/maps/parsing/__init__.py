"""What every reader needs: a file's text and documents, and a draft of its graph."""
