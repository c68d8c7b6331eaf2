"""One model for all the members of an array, with a kernel and a factorisation in common."""
