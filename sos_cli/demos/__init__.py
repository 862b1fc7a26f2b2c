"""One module a demo, each with run(arguments), which reports `succeeded` and returns the exit code."""
