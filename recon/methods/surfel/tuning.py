"""Tuning of the surfel method, chosen by trial on rendered takes. See also `recon.surfels`."""

# Aligning a 2D mesh
NOISE = 1.0  # grey levels, at least; a noisier camera is scaled down to it
EDGE_SLACK = 0.3  # pixels of misalignment that are normal on an edge, and no sign of an outlier
ROBUST_SCALE = 2.0  # of the Geman-McClure loss, in standard deviations
PLENTY = 25  # pixels for each triangle, above which a checkerboard of them is enough
ITERATIONS = 3  # of Levenberg-Marquardt on each level, and one fewer on the finest
DAMPING, DAMPING_FACTOR, DAMPING_AFTER_FAILURE = 1e-3, 10, 0.5  # the first two from the paper
SETTLED = 0.03  # pixels, root mean square over the nodes
PCG_STEPS, PCG_TOLERANCE, RIDGE = 20, 1e-8, 1e-3  # numerical
THINNEST = 0.1  # of its area before, to which a triangle may shrink in one frame
UNFOLDING_SWEEPS = 50

# Triangulating its nodes
PIXELS_PER_SAMPLE = 4.0  # neighbouring pixels share their noise
TRIANGULATION_ROUNDS, TRIANGULATION_TOLERANCE = 3, 0.3  # and mm
MOTION_RIDGE = 1e-2  # 1/mm²; holds a node that no view sees

# Surfels
COARSE_TEXEL = 1.0  # mm, at least; these patches must reach past the prediction's error
COARSE_SPACING = 2  # times that of the fine ones
LEAST_ANCHOR_NCC = 0.55  # with the reference frame, for an anchor frame's patch to be kept
