"""Heights, datums and frames."""
