"""What is known of the arms' losses. Nothing here knows a decision set. See docs/model.md."""
