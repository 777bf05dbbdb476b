"""A plan that is kept optimal as news comes in, and the prices that follow from it."""
