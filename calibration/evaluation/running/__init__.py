"""Share the work out as jobs, and keep each result as it is finished."""
