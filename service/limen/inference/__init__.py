"""From runs to a failure probability: laws, surrogate, population, criteria and planner."""
