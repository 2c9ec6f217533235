"""Tuning of rigs from faces. Chosen by trial on rendered takes and Twente's, unless noted."""

# Matching the skin between views
SPOT_SPACING, FINEST_TEXEL = 7.0, 0.45  # mm
COARSEST_TEXEL = 1.5  # mm, at least; such a patch finds its match from about three texels away
MATCH_STEPS, LONGEST_STEP = 3, 1.0  # on each level; and texels
LEAST_FACING, LEAST_NCC = 0.45, 0.5
TEXELS_PER_SAMPLE = 8.0  # blur and compression tie neighbours' noise together
BEST_PRECISION = 0.12  # texels; what the patch model itself leaves
SPOT_SHARE = 0.1  # of an independent measurement: neighbours overlap, and share their errors
FLOW_WINDOW, FLOW_LEVELS = (21, 21), 3  # working pixels

# Landmarks. The network's errors depend on the view, so all of them together fix a camera to:
LANDMARK_BIAS = 1.5  # mm
LANDMARK_STRIDE = 4

# How far a calibration is usually out: radians, mm, share of the focal length, and frames
TURN_SIGMA, SHIFT_SIGMA, FOCAL_SIGMA, DELAY_SIGMA = 0.001, 0.3, 0.0005, 1.0
