"""How stepping is made fast: compiling, the loop, the batch, threads, random streams and fast maths."""
