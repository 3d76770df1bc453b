"""What a person looks at: styles, reports, plots, icons, the menu and the bundled models."""
