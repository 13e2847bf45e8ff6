"""What all the engines share: the resolved firm, what is asked of it, and the measures."""
