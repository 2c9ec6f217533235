"""Tuning of the texture. Chosen by trial on the real takes, unless noted.

Colours are logarithms of 8-bit levels, so that a difference is a ratio. A chromaticity is
log(R / G) and log(G / B). A pair is a ramp: the values between which something fades in.
"""

BLACK = 4.0  # levels added before the logarithm, which would blow up the noise in the dark

# Size
SIDES = (1024, 4096)  # the least and the greatest that are chosen for skin, in texels
COARSE_PERCENTILE = 75  # of the face's texels, which are to be no larger than a pixel
PLAIN_SIDE, LEAST_SKIN = 256, 0.02  # of a tile that holds less than this share of the face
SIDE_SLACK = 0.85  # of the side that matches our texture, which is enough for a tile
GUTTER = 6  # texels around the skin that keep its colour, whatever else lies there
ON_SKIN = (2.5, 5.0)  # mm off the tracked mesh, between which a template's texels become plain
PLAIN_BLUR = 0.01  # of the texture's side, for their colour

# White balance. The means and deviations are those of eleven real takes under neutral light.
SKIN_CHROMA, SKIN_SPREAD = (0.33, 0.16), (0.09, 0.09)
SCLERA_CHROMA, SCLERA_SPREAD = (0.15, 0.07), (0.07, 0.04)
EVIDENT_CAST = (2.5, 4.0)  # standard deviations
SCLERA_PERCENTILE, OPEN_EYE = 85, 60.0  # of an eye's pixels by brightness; mm² that it must show
COLOURLESS = 2.0  # levels between the channels, within which footage is grey
STRONGEST_CAST = 0.9

# Choosing frames
CANDIDATES = 48  # frames that are scored
PHOTOS, FRAMES = 15, (2, 8)  # pictures that are read, and the fewest and most frames for that
CALM = 3.0  # mm from rest, at which skin counts half
MOTION_BLUR = 2.0  # mm a frame, likewise
COVERAGE_POWER, LEAST_GAIN = 4, 0.02  # of the norm over frames; its growth that is worth a frame
NECK_SHARE = 0.2  # of the face's importance

# Photos
WORKING_SIDE = 512  # texels, for all but the finest band
EDGE_REACH, HIDDEN_BEHIND = 1.5, 6.0  # mm around an occluding edge, and behind it
GRAZING = (0.25, 0.55)  # cosines
EXPRESSION_REACH = 6.0  # mm around skin that has moved, which may be creased or shaded by it
FEATHER = 3.0  # mm over which a photo fades out

# What is not skin
FEATURE_REACH, BROW_REACH = 5.0, 3.5  # mm around nose and lips, and brows: all is the actor's
SOCKET_REACH = 10.0  # mm around the lids, where darkness is shadow or make-up
IN_SOCKET = 0.75  # share of a masked patch that lies there, if that is all that it is
BROW_RISE = 7.0  # mm by which the actor's brows may lie above the model's
INNER_FACE = (4.0, 14.0)  # mm from the cheeks and features, between which hair becomes likely
BEARD_REACH = 45.0  # mm from the jaw line and the mouth
MOUSTACHE_REACH = 12.0  # mm from the lips and nostrils
ROUGH_CHIN, GREY_CHIN = (
    1.4,
    0.75,
)  # times the cheeks' contrast and redness, beyond which it is bearded
FIELD, FIELD_ROUNDS = 14.0, 3  # mm over which the skin's colour is followed outwards, and how often
GRAIN = 1.5  # mm over which colour and roughness are judged
OFF_COLOUR, DARKER, BRIGHTER = 0.085, 0.2, 0.35  # than the skin beside it
BEARD_COLOUR, BEARD_DARKER = 0.2, 1.2  # likewise, where a beard may grow
ROUGHER, LEAST_ROUGH = 2.2, 0.012  # times the cheeks' contrast, which counts as at least this
LARGEST_MARK = 7.0  # mm; a mole is no larger
HAIR_MARGIN = 4.0  # mm around hair and clothes, which their shadow and their edge reach
SMALLEST_ISLAND = 900.0  # mm² of neck that is not seen to join the face

# Spectacles
SPECTACLES_REACH, LID_REACH = 28.0, 2.0  # mm from the eyes and temples; from the lids' edges
RIM_WIDTH, RIM_CONTRAST = 5.0, 0.07  # mm at most; and against both its sides
WIRE_LENGTH, WIRE_DIRECTIONS = 7.0, 8  # mm over which a thin one is about straight
WIRE_CONTRAST, ABOVE_MOTTLE = 0.014, 1.5  # along that length: at least, and times what is around it
HAIRY = 0.02  # mean contrast around a line, above which it is one of many
BRIDGE_CONTRAST = 0.09  # of a line across the nose
WIRE_MARGIN = 1.5  # mm
LENS_COLOUR = 0.1  # by which a reflection is less red than the cheeks

# Compositing
LOW_BAND = 2.5  # mm
LOW_POWER, HIGH_POWER = 2, 6  # of the weights; higher is sharper, with harder seams
LEAST_WEIGHT = 1e-3
LEAST_SHARE, LEAST_USEFUL = 0.04, 0.01  # of a texel's detail, and of all, that is worth sampling
SHARPNESS = (0.3, 1.2)  # the least and the most that it changes a weight
GAIN_ROUNDS = 8
FLOW_PATCH = 12  # texels
FLOW_SMOOTHING, LARGEST_FLOW = 2.0, 3.0  # mm
LIGHT_REACH = 20.0  # mm over which the photos are matched in brightness and tint
GLOSSIER, DULLER, CONSENSUS_ROUNDS = 0.03, 0.12, 3  # than the others, at which a photo counts half

# Filling
OUTER_FADE, BEARD_FADE = 14.0, 5.0  # mm over which known colours fade, off the inner face
FILL_REACH, PLAIN_REACH = (
    7.0,
    28.0,
)  # mm over which the colours beside a gap are averaged; plain skin
SHADE_REACH, UNSHADING = 6.0, 0.8  # mm beyond which a change is shade; the share that is taken off
BEARDED, STUBBLE = (1.3, 2.2), 0.6  # times the cheeks' contrast; the least share of beard on a jaw
NARROW_GAP = (2.0, 4.5)  # mm from known texels, beyond which their colour gives way to the skin's
FILL_PRIOR = 0.03  # the weight of the next plainer colour
PLAIN_SPREAD, BEARD_SHARE = 0.3, 0.1  # from the cheeks' colour, within which skin is plain; weight
BORDER = (3.0, 14.0)  # mm from the mesh's outer border, within which skin is plain
GRAIN_PATCH, GRAIN_SHARE = 14.0, 0.7  # mm of cheek whose grain goes on filled skin, and how much

# Highlights
HIGHLIGHT_REACH, HIGHLIGHT_ROUNDS = 12.0, 3  # mm over which the diffuse colour is found
HIGHLIGHT_GRAIN = 0.8  # mm
LEAST_SATURATION = 0.05  # below which skin's colour cannot be told from the light's
HIGHLIGHT_TINT = 0.25  # share of a colour that is highlight, at which its own tint is not trusted
GAMMA = 2.2
