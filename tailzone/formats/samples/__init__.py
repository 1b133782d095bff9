"""Files of samples: tables as people save them, and the records of dispersion studies."""
