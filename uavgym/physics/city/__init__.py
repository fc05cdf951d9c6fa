"""Cities: maps of heights, the line of sight over them, and generated grids of buildings."""
