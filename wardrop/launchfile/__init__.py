"""From a launch file, a bundled name or a benchmark problem to a scenario."""
