"""What chance would give, and how to tell a finding from it."""
