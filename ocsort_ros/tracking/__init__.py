"""The tracking algorithm, in plain typed Python that mypyc can compile."""
