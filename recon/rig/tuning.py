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

# How far a calibration is usually out: radians, mm, share of the focal length, and frames
TURN_SIGMA, SHIFT_SIGMA, FOCAL_SIGMA, DELAY_SIGMA = 0.001, 0.3, 0.0005, 1.0

# Whether to believe a refinement
FEWEST_SPOTS = 30
CLEAR_GAIN = 0.06  # of a camera's median residual; a true rig gains up to half of this
LEAST_DELAY = 0.05  # frames
SOUND_WITHIN, LEAST_SOUND_WITHIN = 0.5, 0.8  # mm of skin by which a sound camera moves, and pixels
MOST_CORRECTION = 6.0  # mm of skin, for most cameras; beyond it the rig is another's
MOST_RESIDUAL, LEAST_MOST_RESIDUAL = 0.6, 0.8  # mm of skin that may remain, and pixels

# Swapped and mirrored footage
LANDMARK_STRIDE = 4
SHAPE_WEIGHT = 0.1  # of the points' distance from the average face, against that between the rays
MISFIT_SLACK = 1.5  # of one camera's share of the misfit, which a change may add and be tried
ARRANGEMENTS_TRIED = 4
CLEARLY_LESS_MISFIT = 0.25  # share; then the skin need only not object
CLEARLY_CONSISTENT = 0.2  # NCC, in one camera

# With no calibration
USUAL_FOCAL = 1.4  # in the picture's longer sides
GUESSED_TURN, GUESSED_K1 = 0.12, 0.15  # how far a first guess is out: radians, and distortion
GUESSED_FOCAL, GUESSED_CENTRE = 0.4, 0.012  # shares of the focal length, and of the longer side
FREE_ITERATIONS, MOST_SPOTS = 20, 4000
MATCHING_ROUNDS, SETTLED_TURN = 10, 0.004  # at most; and radians around the face
STRANGE_RESIDUAL, STRANGE_NCC = 1.25, 0.38  # one face gave 0.8 and 0.40; two faces, 1.7 and 0.30
LENS_OPTIMISM = 3.0  # times which a lens is further out than its covariance says
LANDMARK_SIGMA, LANDMARK_SHARE = 1.5, 0.1  # mm; the network repeats its errors in every frame
LANDMARK_FACING = (0.2, 0.7)  # cosines between which a view comes to see a landmark well

# Whole frames of delay
DRIFT_FRAMES, LEAST_OVERLAP = 11, 8
CLEARLY_IN_STEP, MOST_UNEXPLAINED = 0.7, 0.35  # of what no delay leaves unexplained; and of all

# Retiming
FLOW_PIXELS, FLOW_SCALE, FLOW_REFINEMENTS = 300_000, 1, 0  # at most; and DIS's own settings

# Scale. Adults' means are from Dodgson 2004 and Rüfer et al. 2005.
EYE_DISTANCE, IRIS_WIDTH = 63.0, 11.8  # mm
USUAL_SCALE_SIGMA, GIVEN_SCALE_SIGMA = 0.05, 0.015
SCALE_VIEWS = 3
UNIT_TOLERANCE = {"unstated": 1.3, "arbitrary": 1.08}  # ratio within which a usual unit is believed
