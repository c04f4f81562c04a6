"""Problems times agents times seeds, resumable, on local cores or a Dask cluster."""
