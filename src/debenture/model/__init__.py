"""The parts of a firm: frozen, validated values that say what, never how."""
