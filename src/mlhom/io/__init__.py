"""Users' files in, Parquet out."""
