"""e^(−βH/2) on a line of sites, and the typical states that it makes of product states."""
