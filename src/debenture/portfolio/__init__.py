"""Many firms at once: screening, resuming, and spreading work over cores or a cluster."""
