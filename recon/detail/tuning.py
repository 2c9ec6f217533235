"""Tuning of fine detail. Values were chosen by trial on rendered takes, unless noted.

Brightness is logarithmic throughout.
"""

BROAD = 5.0  # mm; slower changes of brightness are shadows and faults of the lighting model
SMALLEST_STEP = 0.3  # mm between texels, to which the UV map's densest parts are limited
LEAST_SHOWN_WEIGHT = 0.02  # for a texel's residual to be stored

# Lighting
LIGHTING_ROUNDS = 3
LIGHTING_SAMPLES = 80  # texels along each side
LIGHTING_TOLERANCE = 0.05  # shadows and highlights lie beyond it
LIGHTING_RIDGE = (0, 1e-4, 1e-4, 1e-4, 4e-4, 4e-4, 4e-4, 4e-4, 4e-4)  # a face is half a sphere

# Albedo clusters
LEAST_SEEN = 0.1  # total weight of the views
CLUSTER_STRIDE, FEWEST_IN_CLUSTER = 7, 10  # texels
CLUSTER_SEEDS = (0.1, 0.95)  # square roots of the quantiles of brightness that k-means starts from
HUE_WEIGHT = 2.5
SKIN_WITHIN = 0.2  # of the skin's central cluster, in brightness and weighted hue
SKIN_GROUP = 0.7  # of the largest group of similar clusters, which the skin's is at least
CLEARANCE = (5, 5)  # texels; a brow's edge is blurred into the skin

# Folds
FOLD_WIDTH, FOLD_LENGTH = 0.8, 5.0  # mm
FOLD_COHERENCE = (0.3, 0.55)  # of the structure tensor, between which a pattern becomes a fold
FOLD_STRENGTH = (0.8, 1.3)  # times the skin's usual mottle, likewise
FOLD_LEAST_WEIGHT, FOLD_BLUR = 0.05, 2.0  # and texels

# Shape from shading
ROUNDS, FIRST_ROUNDS, PCG_STEPS = 1, 5, 60
FIRST_CAUTION = 2.0  # in the reference frame, pigment has not cancelled out
SHADOW = 0.08  # where the lighting model is off by this, shading counts little
SHADING_NOISE, PATTERN_NOISE, EDGE_NOISE = 0.036, 0.012, 0.02
PATTERN_WINDOW, PATTERN_MISFIT = (5, 5), 4  # texels, and the weight of the misfit there as noise
SLIDE = 0.3  # pixels by which the tracked mesh may be off, which matters on an edge
OUTVOTED, OUTVOTED_BLUR = 0.2, 3.0  # 1/mm² from the views at which shading counts half; texels
BURNT_OUT = 250.0  # grey levels
BENDING, BENDING_IN_FOLDS = 10.0, 0.1  # mm²
ANISOTROPY = 20.0  # keeps the height even along a fold
TETHER = 0.1  # 1/mm²
DEEPEST = 3.0  # mm

# Zones of the face, in mm
ZONE_FADE = 3.0
HAIRLINE, FROWN_HEIGHT = 55.0, 12.0  # above the brows: the forehead's top, and that of frown lines
EAR_MARGIN, FEATURE_MARGIN = 15.0, 4.0  # before the ears; around brows, lids, nose and lips
SPECTACLES_REACH, BRIDGE_REACH, BEARD_REACH, RIM_REACH = 32.0, 5.0, 15.0, 3.0

# Bare skin
DARKEST_CREASE = 0.4  # below the skin around it; anything darker is hair
SKIN_MARGIN, HAIR_MARGIN = 2.0, 4.0  # mm beside whatever covers it; on the forehead

# Creases. These were chosen on the real clips, and checked on the lifelike takes.
CREASE_WIDTH, CREASE_LENGTH = 7.0, 8.0  # mm, at most and at least
LINE_DIRECTIONS, LINE_SMOOTHING = 12, 3.0  # and mm along the line
UNEVEN_LINE = 1.4  # times its faintest stretch, beyond which a line's darkness is a freckle on it
LINE_BLUR, HUE_BLUR = 1.2, 2.5  # mm over which contrast, and hue and direction, are judged
MOTTLE_GRAIN, MOTTLE_BLUR = 1.5, 3.0  # mm over which it has a direction, and a strength
SMOOTH_SHARE, LEAST_MOTTLE = 30, 0.003  # percentile that is usual, and at least so much for a mm
FAINTEST_CREASE, ABOVE_MOTTLE = 0.03, 3.0  # the floor of darkness; and mm, times the mottle
BRIDGE_DARKNESS, BRIDGE_SHARE = 0.08, 0.04  # a line across so much of the nose is spectacles
LEAST_CREASE = 0.1  # certainty, below which a crease has ended
# Between each pair of values, a line comes to be:
DISTINCT = (0.8, 1.5)  # times the floor
HAIRY = (2.5, 4.0)  # times the usual mottle
NO_GREYER, REDDER = (-0.05, -0.01), (0.02, 0.06)  # reddening for a unit of darkness
STRAND_SLANT = (0.45, 0.7)  # squared sine from the horizontal
WHOLE_CREASE = (11.0, 17.0)  # mm from end to end
CAVITY_DARKNESS = (0.07, 0.11)

# Their depth
GAMMA = 0.45  # of video
WEAK_JACOBIAN = 0.2  # brightness for a unit of slope, at which half of a slope is believed
STEEP_IN_CAVITY = 3.0  # times the variance of a gentle fold's slopes, which a cavity adds
GROOVE_BLUR, BULGE = 0.8, 4.0  # mm: a groove's rounding, and the reach of the skin it displaces
FOLD_ANISOTROPY, FOLD_BENDING, FOLD_TETHER = 5.0, 0.2, 0.04  # the last two in mm² and 1/mm²
FOLD_STEPS = 40
PORE, USUAL_PORE = 0.8, 0.02  # mm across, and in brightness

# Fairing
FAIRING_RATE = 0.6  # of the way to the mean of a vertex's neighbours, in each step
TAUBIN_ROUNDS, BROW_STEPS = 12, 12
RIM_BLUR = 1.3  # mm

# Regressed wrinkles. Users' regressors depend on the first three.
PITCH = (1.25, 3.0)  # mm between a patch's samples, across and along
FAINT_JACOBIAN = 0.1  # brightness for a unit of slope, below which a slope hardly shows
FAINT_CHANGE = 0.003
PATCH_BLUR, DIRECTION_BLUR = 0.7, 4.0  # mm, and texels
SPACING, MOST_PATCHES = 5.0, 600  # mm between patches
LEAST_CHANCE = 0.3
MEMBRANE, MEMBRANE_BENDING, BARE_WEIGHT, POISSON_STEPS = 0.05, 0.2, 0.01, 15

# The live preview's wrinkles
LIVE_ATLAS, LIVE_PIXEL = 256, 0.8  # texels, and mm
LEARNING_FRAMES, LEARN_EVERY, RELAY_EVERY = 120, 3, 60  # frames, for a regressor
