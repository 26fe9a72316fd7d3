"""What is known of a pack besides its voltage and current. Each part is evidence, and none is taken for the truth."""
