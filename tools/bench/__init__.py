"""`make bench`: the workloads of tests/bench on Tenure and on Linux, as tables and a chart."""
