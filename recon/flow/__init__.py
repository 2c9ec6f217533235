"""Dense variational flow on the skin (Valgaerts et al. 2012, §5; Garrido et al. 2013, §7)."""
