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
SKIN_WITHIN = 0.2  # of the commonest cluster, in brightness and weighted hue
CLEARANCE = (5, 5)  # texels; a brow's edge is blurred into the skin

# Folds
FOLD_WIDTH, FOLD_LENGTH = 0.8, 5.0  # mm
FOLD_COHERENCE = (0.3, 0.55)  # of the structure tensor, between which a pattern becomes a fold
FOLD_STRENGTH = (0.8, 1.3)  # times the skin's usual mottle, likewise
FOLD_LEAST_WEIGHT, FOLD_BLUR = 0.05, 2.0  # and texels

# Shape from shading
ROUNDS, FIRST_ROUNDS, PCG_STEPS = 3, 5, 60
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

# Regressed wrinkles. The regressor must be trained again when the first three change.
PITCH = (1.25, 3.0)  # mm between a patch's samples, across and along
FAINT_JACOBIAN = 0.1  # brightness for a unit of slope, below which a slope hardly shows
FAINT_CHANGE = 0.003
PATCH_BLUR, DIRECTION_BLUR = 0.7, 4.0  # mm, and texels
SPACING, MOST_PATCHES = 5.0, 600  # mm between patches
LEAST_CHANCE = 0.3
GAIN = 1.7  # least squares flattens what it is unsure of; fitted to two rendered takes
MEMBRANE, MEMBRANE_BENDING, BARE_WEIGHT, POISSON_STEPS = 0.05, 0.2, 0.01, 15
PORE, USUAL_PORE = 0.8, 0.02  # mm across, and in brightness

# The live preview's wrinkles
LIVE_ATLAS, LIVE_PIXEL = 256, 0.8  # texels, and mm
LEARNING_FRAMES, LEARN_EVERY, RELAY_EVERY = 120, 3, 60  # frames
