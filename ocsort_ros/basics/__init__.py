"""What every layer uses: array types, box geometry, the clock and the limits on input."""
