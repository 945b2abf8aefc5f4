"""What patterns and fits tell: figures, errors between patterns, and reasons for doubt."""
