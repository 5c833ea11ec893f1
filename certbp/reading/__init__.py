"""Files and mathematics as people write them, turned into the strict documents that the kernel reads."""
