"""What people type: expressions, documents, names and numbers."""
