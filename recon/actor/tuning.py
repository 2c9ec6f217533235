"""Tuning of the actor and its solve. Chosen by trial on rendered takes, unless noted."""

# Rest face and blend shapes
EVIDENT_WEIGHT = 0.35  # less than this in the reference frame is more likely the actor's features
TRANSFER_REACH = 25.0  # mm beyond which displacements are kept as they are, so that lips still meet
SHAPE_FRAMES = 150  # at most, from which the shapes are refined
SHAPE_STIFFNESS = 0.2  # mm²: the tracked mesh's variance about the shapes, against theirs below
SHAPE_SPREAD = 0.1  # of a shape's largest motion, by which it may change anywhere that it acts
SHAPE_RESTRAINT = 0.02  # less than the solve's: weights that are held back make the shapes grow
SHAPE_PRIOR_FRAMES = 5  # so that a few frames change little
CLEARLY_CALMER = (
    0.7  # mm of mean motion, for another frame than the reference to give the rest face
)
PARTED_LIPS = 0.3  # mm of mean motion that count as much as a millimetre between the lips

# Solve
SMOOTH_ERROR, ERROR_REACH = 5.0, 24.0  # the variance of the shapes' broad errors over the fine; mm
JAW_RESTRAINT = 0.1  # of the others'
SYMMETRY = 0.05  # against a shape's own evidence
VERTEX_STRIDE = 3  # the shapes are smooth
AREA_POWER = 0.25  # between counting vertices and area: lids and lips are small, and say most
SKULL_STILL = 1.0  # mm that all shapes together may move a vertex, for it to count half as skull
SKULL_FRONT, SKULL_FLOOR = 40, 0.02  # mm before the ears; and the least weight of any other skin
FULL_GAZE = 35  # degrees, at which an eyeLook weight is 1
SHUT = (0.45, 0.75)  # blink weights between which the pupil goes out of sight

# Eyeballs: the weights of a lid inside the sphere, and of one that stands off it
POKING_THROUGH, GAP = 6.0, 0.3

# One frame's texture
VISIBILITY_PIXELS = 700
FEATHERING = 3  # rings of vertices over which a view fades out before it is hidden
BLEND_POWER = 4  # higher is sharper, with harder seams
GAIN_ROUNDS, BLACK = 12, 2.0  # and grey levels that are added before the logarithm
