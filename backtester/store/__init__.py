"""What a command wrote, and how to tell it later from what a user wrote or changed."""
