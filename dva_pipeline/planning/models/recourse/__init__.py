"""Section 3: trucks are allocated to lanes before the loads are known."""
