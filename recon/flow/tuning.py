"""Tuning of the variational flow. Values were chosen by trial on rendered takes."""

# Reading the pictures
PIXEL_PER_TEXEL = 0.8  # the pyramid level that an atlas reads, as a share of its texel's size
BLACK = 6.0  # grey levels added before the logarithm, which would blow up the noise in the dark
SHADING_WINDOW = (5, 5)  # texels; slower changes are down to the light
TEXTURE_BLUR = 0.6  # texels, so that a texture is as soft as the footage

# Data term
NOISE = 0.004  # in log brightness
WINDOW = (5, 5)  # texels over which a data term is judged
LEAST_NCC_WEIGHT = 0.02  # of a texel whose window does not correlate at all
OWN_RESIDUAL = 0.3  # share of a texel's squared residual that is added to its variance
STEREO_FROM = 192  # texels; on coarser levels, the pair differs more by its view than by the depth

# Smoothness and epipolar terms
SMOOTHNESS = 2.0  # 1/mm²
EDGE = 0.1  # mm of motion for each mm of skin, beyond which a link gives way
EPIPOLAR = 30.0  # 1/pixel²
SLIP = 0.2  # pixels, beyond which the calibration is doubted
TETHER = 1e-3  # of a texel's links, so that what nothing measures stays where it is

# Solver
ATLAS = {1: 288, 2: 384}  # texels, by cameras; a pair measures depth, and needs finer flow
LEVELS = (8, 4, 2, 1)  # by which each level's atlas is smaller than the finest
WARPS, SWEEPS, OVER_RELAXATION = 2, 10, 1.7
UPSAMPLING_BLUR = 0.4  # texels

# Targets for the deformer
DATA_WEIGHT = 4.0  # against the deformer's stiffness
BEST_PRECISION = 0.15  # texels
DAMPING = 0.003  # of a target's information
LEAST_NCC = 0.45  # for skin to count as recognised

# Anchor frames
LEAST_ANCHOR_NCC, ANCHOR_WINDOW = 0.5, (11, 11)  # with the reference frame, over so many texels
ANCHOR_REACH, ANCHOR_STRIDE = 3.0, 20  # mm between two faces that look alike, at every nth vertex
ANCHOR_SHARE, LEAST_ANCHOR_WEIGHT = 0.7, 0.02  # of the blend; the rest is the reference frame's
