"""Everything that looks at pixels: camera motion, appearance and the overlay."""
