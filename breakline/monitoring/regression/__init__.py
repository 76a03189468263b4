"""What classic and robust mode share: a regression that is trained, watched and retrained."""
