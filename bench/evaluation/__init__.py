"""What a decision really costs: simulation, bounds on its gap, policies, and a search for a better one."""
