"""Tracking with one camera (Garrido et al. 2013; Ravikumar; Cao et al. 2015)."""
