"""The dimension-incremental algorithm of Kämmerer, Potts and Taubert."""
