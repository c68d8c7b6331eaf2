"""Where to run next: the initial design, the criteria, exploration, and the allocator."""
