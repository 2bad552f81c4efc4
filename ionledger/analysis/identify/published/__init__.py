"""PSA, PSAwEL and their baseline SA, as Cliquet, Fertin, Rusu and Tessier published them."""
