"""Many firms at once: screening, scoring, resuming, and sharing work among cores or a cluster."""
