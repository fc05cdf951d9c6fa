"""Tables in any format: each reader makes a `Sheet` of cells, and a `Table` finds the columns and numbers in it."""
