"""Tuning of the surfel fit. Values were chosen by trial on rendered takes, unless noted.

A texel is one step of a patch's grid, and an NCC runs from -1 to 1.
"""

# Patches
FEWEST_TEXELS = 40  # of 144 on the skin, for a patch to be kept
STEEPEST = 0.45  # cosine to the patch's normal beyond which skin is left out

# Choice of views
VISIBILITY_STRIDE = 7  # texels; coprime to the side, so that the samples cover the patch
HIDDEN_BELOW = 0.1  # cosine
MOST_HIDDEN = 0.25  # weight of a patch, at which a view counts for nothing
LEAST_VIEW_WEIGHT = 0.02
LEAST_ELEVATION = 0.1  # sine; bounds the parallax of a grazing view
ODD_VIEW = (1.6, 3.0)  # a view's weight is a − b × its NCC's shortfall from the best view's
ONE_VIEW = 0.98  # sum of squared weights above which there is no second view to agree with

# The bank of appearances: each counts by (its NCC + floor) to this power
BANK_FLOOR, BANK_POWER, REFERENCE_WEIGHT = 0.1, 4, 1.5

# Depth sweep
SWEEP_STEPS = 12  # at most, on either side
SWEEP_PENALTY = 0.05  # NCC, at the far end

# Levenberg-Marquardt
ITERATIONS = 6
DAMPING, DAMPING_FACTOR = 1e-3, 10  # from Sibbing et al., §2
DAMPING_AFTER_FAILURE = 1.0
SLIDE_RIDGE = 0.01  # of the mean curvature; along an edge nothing is known
TILT_PRIOR = 3.0  # texels²: holds the tilt to the mesh's about as hard as a quarter of the data
LONGEST_STEP = 1.5  # texels
SETTLED = 0.1  # texels; a smaller step is taken without another evaluation
BATCH = 160  # surfels that a thread takes at a time

# Verdicts and covariances
FAINTEST = 0.15  # grey levels of contrast
LEAST_CONSISTENCY = 0.35  # NCC between the views
LEAST_REFERENCE_NCC = 0.5
PERFECT_NCC = 1.02  # a little over 1, so that no variance reaches zero
LONGEST_SLIDE = 4.0  # texels
DEEPEST = 10.0  # texels
TEXELS_PER_SAMPLE = 8.0  # blur and compression tie neighbours' noise together
BEST_PRECISION = 0.12  # texels; what the patch model itself leaves, however clean the pictures
STUDIO_NOISE, MOST_NOISINESS = 0.28, 3.5  # power against the skin's, between views; times that
OUTLIER_RESIDUAL = 0.8  # mm; the deformer gives such a surfel a fifth of its weight or less
