"""Tuning of the reference frame's fit. Chosen by trial on rendered takes and Twente's photographs.

A tuple of tolerances gives the Cauchy scale of each reweighted solve, in order.
"""

# Landmarks. Neighbours share the network's errors, so each point counts little.
SKIN_SIGMA, FEATURE_SIGMA, OUTLINE_SIGMA, PLACED_SIGMA = 5.0, 0.6, 12.0, 0.2  # mm
LANDMARK_SLACK = 3.0  # mm; lids and lips must not let go of their contours
DEPTH_SHARE = 0.05  # of a landmark's weight that is left to depth once there are surfels
PLAUSIBLE_SIZE = (0.6, 1.5)  # of a face against the model's average
LANDMARK_WEIGHTS, LANDMARK_FIT = (0.01, 0.1, 1.0), (20.0, 8.0)  # of each round; tolerances in mm

# The model on large surfels
MODEL_ROUNDS = ((2.5, 16.0), (2.0, 10.0), (1.5, 6.0), (1.0, 4.0), (1.0, 2.0))  # texel, search; mm
MODEL_SPACING, MODEL_FIT = 5, (4, 2, 1.5)  # texels, and tolerances in texels
MODEL_WEIGHT = 0.1  # the model cannot follow the skin as closely as surfels measure it

# Beyond the model
SKIN_SPACING, SKIN_SEARCHES, SKIN_DEFORM = 4, (6, 0, 0), (5, 2.5, 1.5)  # all in texels
CLOSEST_SURFELS = 2.5  # mm; the template has no finer detail
LEAST_ACCEPTED = 0.25  # of the surfels that two cameras see

# Checking the rig
CHECK_SPACING = 13.0  # mm between the spots
CHECK_HALF, CHECK_SEARCH = 12, 14  # working pixels: half a patch's side, and how far it may move
CHECK_WINDOW = (9, 9)  # pixels; slower changes are down to the light
CHECK_LEAST_FACING, CHECK_LEAST_NCC = 0.55, 0.6
CHECK_TOLERANCE, CHECK_LEAST_TOLERANCE = 0.25, 0.5  # mm of skin, and at least so many pixels
