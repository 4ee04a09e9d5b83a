"""Read and write the files of reader studies."""
