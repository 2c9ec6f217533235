"""Tuning of the whole head, in millimetres. Chosen by eye on real takes, unless noted."""

# How far from the face's border its misfit to the generic head, and then its motion, are felt
SKULL_FIT_REACH, MOUTH_FIT_REACH = 45.0, 20.0
SKULL_REACH, NECK_REACH, MOUTH_REACH = 8.0, 150.0, 10.0
NECK_HEIGHTS = (-95.0, -35.0)  # between which the neck's reach falls to the skull's
FIT_SLOPE_REACH, SLOPE_REACH = 30.0, 6.0  # over which the scalp takes on their slopes
CROWN_FROM, CROWN_DROP = 60.0, 13.0  # the generic skull is too tall: by this, 100 above that height
MOUTH_SURROUND = 35.0  # of the skin that says how large the mouth's inside is

# Jaw
SKIN_NOISE = 1.5  # of the chin about the blend shapes
SHAPE_SPREAD, JAW_SPREAD = 0.25, (1.0, 0.12, 0.15)  # of weights: open, forward and aside
MANDIBLE_SLIP = 0.35  # of the jaw's motion, by which skin that lies on the mandible may differ

# Where teeth usually stand (orthodontic norms)
LIP_THICKNESS = 11.0  # from the front of the upper lip to the incisors
INCISOR_SHOW = 1.5  # below the line where the lips meet
OVERJET, OVERBITE = 2.5, 2.0

# Keeping them behind the lips
CLEARANCE, GUM_CLEARANCE, LINING_CLEARANCE = 2.0, 3.0, 2.5  # from the skin's outer side
SHUT_PERCENTILE, MOST_AJAR = 2, 0.5  # of a take's openings; and of a full opening, at rest
MOST_SETBACK = 5.0  # for a whole take; a frame that needs more gets it alone

# Finding them in the pictures
LOOKED_AT, FRONTAL_VIEWS = 16, 3  # frames and cameras
LEAST_GAP = 4.0  # between the lips
EDGE_SEARCH, EDGE_STEP = 5.0, 0.25  # either way from the usual height
EDGE_BAND, LIP_MARGIN = 1.25, 0.5  # compared on each side of the biting edge; and left out beyond
RED_SHARE = 0.5  # taken from green, which leaves enamel bright, and lips and tongue dark
LEAST_EDGE = 0.15  # squared contrast, summed over the views; a clear edge gives about 0.3
IRIS_PERCENTILE = 30  # the lids and the sclera, which blur into it, are brighter
