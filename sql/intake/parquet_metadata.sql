-- What the writer of a Parquet file noted in it.
select key, value from parquet_kv_metadata({{ path }})
