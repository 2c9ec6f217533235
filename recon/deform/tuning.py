"""Tuning of the deformers. Values were chosen by trial on rendered takes, unless noted."""

# Laplacian deformation
TENSION = 0.001  # 1/mm²: beyond about 30 mm, a gap is spanned like a membrane, without overshoot
TETHER = 1e-6  # 1/mm⁴: skin far from any target returns to the prior mesh
SMALLEST_AREA = 0.3  # mm²; slivers at the corners of the eyes would lock solid
DROP_TOLERANCE = 1e-3  # for entries of the factor, most of which are less; it only preconditions
PCG_STEPS = 6  # for each reweighting, unless the caller chooses
CAGE_SPACING, CAGE_STEPS = 10.0, 20  # mm, and steps for each reweighting
CAGE_SUPPORT = 0.2  # of the typical weights; a preconditioner does best a little under the usual
PCG_TOLERANCE = 1e-9  # numerical

# Blend shape weights
WEIGHT_SIGMA = 0.15
WEIGHT_COST = 10.0  # for each unit of weight; keeps a resting face's weights at zero
LOOSE_BOUNDS = (-0.1, 1.2)  # a little past their range, for shapes that are not the actor's own

# Gauss-Newton on pose and shape; all numerical
POSE_DAMPING = 1e-3
RANK_TOLERANCE = 1e-4  # of a target's information, below which a direction counts as unmeasured
BOX_SWEEPS, BOX_TOLERANCE = 2000, 1e-5  # of coordinate descent

# Contact of lids and lips. Places run from 0 to 1 between the corners.
CONTACT_TILTS = (0, -25, 25, -50, 50)  # degrees of the planes that may part them; level first
CONTACT_ROUNDS, OVERLAP = 4, 0.3  # at most; and mm that may remain
CONTACT_RINGS = 6  # of a rib, which move as one
UPPER_SHARE = (0.85, 0.85, 0.4)  # of a correction, for each opening's upper edge
MOST_CLOSING = 2.0  # mm; a wider gap is for the contours to close
CORNER_TAPER, CONTACT_BLUR = (0.02, 0.12), 0.03  # places

# The neck's standard deviations
NECK_TURN, NECK_SHIFT = 0.12, 1.0  # radians, and mm
