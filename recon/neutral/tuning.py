"""Tuning of the reference frame's fit. Chosen by trial on rendered takes and Twente's photographs.

A tuple of tolerances gives the Cauchy scale of each reweighted solve, in order.
"""

PLAUSIBLE_SIZE = (0.6, 1.5)  # of a face against the model's average

# Choosing the reference frame. These cost the same: mm of expression; the lips' gap over the eyes'
# distance; the lids' from their usual one; radians of turn; lost sharpness; log brightness.
REFERENCE_FAULTS = (0.5, 0.03, 0.25, 0.2, 0.08, 0.08)
OPEN_PERCENTILE = 60  # of the lids' gaps, which is the usual one
SHARPNESS_SCALES = (0.7, 1.5, 4.0)  # pixels of the landmark network's crop

# Landmarks
PLACED_SIGMA = 0.2  # mm, for the operator's points
DEPTH_SHARE = 0.05  # of a landmark's weight that is left to depth once there are surfels
LANDMARK_WEIGHTS, LANDMARK_FIT = (0.03, 0.08), (20.0, 8.0)  # of each round; tolerances in mm

# The model on large surfels
IDENTITY_SIGMA = 1.0  # in the model's standard deviations
MODEL_ROUNDS = ((2.0, 12.0), (1.4, 6.0), (1.0, 3.0))  # texel and search, in mm
MODEL_SPACING, MODEL_FIT = 6, (3, 1.5)  # texels, and tolerances in texels
MODEL_SIGMA, MODEL_PATCH = (
    0.6,
    10.0,
)  # mm: the model's own error, and the length over which it is one
ANATOMY_SPACING, ANATOMY_SIGMA, ANATOMY_SLACK = 15.0, 2.0, 20.0  # mm
ANATOMY_DEPTH_SHARE = 0.05  # of that weight, across the skin
SKIN_ANATOMY = 6.0  # times that weight, beyond the model
MODEL_CONTOUR_WEIGHT = 0.4

# Beyond the model
SKIN_SPACING, SKIN_SEARCHES, SKIN_DEFORM = 4, (4, 0, 0), (4, 2.5, 1.5)  # all in texels
NOISE_TEXEL = 0.5  # mm; a finer picture's noise averages out over its many surfels
CLOSEST_SURFELS = 2.5  # mm; the template has no finer detail
PCG_STEPS = 12
LEAST_ACCEPTED = 0.25  # of the surfels that two cameras see

# What is not skin
OFF_FACE = (8.0, 25.0)  # mm from the inner landmarks, over which hair and collars become likely
STANDING_OFF = (8.0, 3.0)  # mm outside the model at which a surfel fades: on the face, and off it
HAIRY = (0.0, 0.15)  # share of a patch that is not bare skin, between which it becomes hair
BROW_WEIGHT = 1e-4  # that is left to a brow's depth; the skin around it says more
BEARD_WEIGHT = 0.01  # a beard is wide, and still tells more of the jaw than the model does

# A scan. Chosen by trial on the lifelike takes.
UNIT_WITHIN = 0.15  # log of the ratio to an average face, within which a scan's unit is known
SCAN_SIZE_SIGMA, SCAN_NECK = 0.2, (0.15, 8.0)  # of its size; the neck's radians and mm
SCAN_LANDMARK_SIGMA, SCAN_LANDMARK_FIT = 6.0, (20.0, 8.0)  # mm
SCAN_PATCH, SCAN_FIT = 5.0, (6.0, 4.0, 3.0, 2.0, 2.0, 1.5, 1.5)  # mm to a measurement; tolerances
SCAN_WEIGHT, SCAN_HOLD, SCAN_STIFFNESS = 1.0, 0.01, 1.0
SCAN_DEFORM, SCAN_STEPS = (6.0, 4.0, 2.0, 1.0, 1.0), 20
SCAN_RIM = 6  # rings of vertices inside each opening that it does not show
SCAN_ALIGNED, SCAN_ASIDE = 0.7, 0.4  # cosine between normals; mm along the surface
SCAN_REACH = (12.0, 8.0)  # mm to a match on the face; and off it, where it may be hair or a collar
LEAST_SCANNED = 0.4  # of the face
OTHER_PERSON = (0.7, 1.8)  # mm of median distance, with a rig and with one camera
