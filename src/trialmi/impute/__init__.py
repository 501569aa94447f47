"""From a `Trial` to `Imputations`. `methods.METHODS` lists the imputers."""
