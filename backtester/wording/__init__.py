"""Every sentence and label that a result is told in."""
