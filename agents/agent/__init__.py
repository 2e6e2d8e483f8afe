"""An agent's pure core, and its parts."""
