"""Missing-data analyses of randomised trials."""
