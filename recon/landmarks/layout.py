"""Which of the network's landmarks is which. Left and right are the actor's."""

import numpy as np

COUNT = 468  # on the skin
WITH_IRISES = 478  # each iris has its centre, and four points around it
IRISES = np.arange(COUNT, WITH_IRISES).reshape(2, 5)  # right, then left
ABOVE_IRISES = np.array([159, 386])

# Each eye: outer corner, lower lid, inner corner, then the upper lid from the outside in.
RIGHT_EYE = np.array([33, 7, 163, 144, 145, 153, 154, 155, 133, 246, 161, 160, 159, 158, 157, 173])
LEFT_EYE = np.array(
    [263, 249, 390, 373, 374, 380, 381, 382, 362, 466, 388, 387, 386, 385, 384, 398]
)
UPPER_LID = slice(9, 16)

# Where the lips meet, from right to left.
UPPER_LIP = np.array([191, 80, 81, 82, 13, 312, 311, 310, 415])
LOWER_LIP = np.array([95, 88, 178, 87, 14, 317, 402, 318, 324])
LIP_CORNERS = np.array([78, 308])
LIP_OUTLINE = np.array(
    [61, 146, 91, 181, 84, 17, 314, 405, 321, 375, 291, 409, 270, 269, 267, 0, 37, 39, 40, 185]
)
FEATURES = np.r_[RIGHT_EYE, LEFT_EYE, UPPER_LIP, LOWER_LIP, LIP_CORNERS, LIP_OUTLINE]
# Once around each eye and the mouth.
OPENINGS = (
    np.r_[RIGHT_EYE[:9], RIGHT_EYE[:8:-1]],
    np.r_[LEFT_EYE[:9], LEFT_EYE[:8:-1]],
    np.r_[LIP_CORNERS[0], LOWER_LIP, LIP_CORNERS[1], UPPER_LIP[::-1]],
)

# The upper and lower edge of each opening, from corner to corner towards the actor's left.
EDGES = (
    np.r_[33, RIGHT_EYE[UPPER_LID], 133],
    RIGHT_EYE[:9],
    np.r_[263, LEFT_EYE[UPPER_LID], 362][::-1],
    LEFT_EYE[8::-1],
    np.r_[78, UPPER_LIP, 308],
    np.r_[78, LOWER_LIP, 308],
)

CORNERS = np.array([33, 133, 362, 263, 78, 308, 61, 291])

# Where hair grows on the face and moves with it: once around each brow, and the top of a beard.
BROWS = np.array(
    [[70, 63, 105, 66, 107, 55, 65, 52, 53, 46], [300, 293, 334, 296, 336, 285, 295, 282, 283, 276]]
)
ABOVE_BROWS = np.array([162, 70, 63, 105, 66, 107, 336, 296, 334, 293, 300, 389])
BEARD_LINE = np.array([93, 147, 205, 49, 4, 279, 425, 376, 323])
JAW_LINE = np.array(
    [361, 288, 397, 365, 379, 378, 400, 377, 152, 148, 176, 149, 150, 136, 172, 58, 132]
)
SILHOUETTE = np.r_[454, 323, JAW_LINE, 93, 234]  # clockwise, as seen from the front
# Cheeks, nose and the space between the brows, which hair seldom covers.
BARE = np.r_[
    [50, 101, 36, 142, 126, 118, 119, 100, 47, 123, 117, 205, 217, 174, 236, 3, 51],
    [280, 330, 266, 371, 355, 347, 348, 329, 277, 352, 346, 425, 437, 399, 456, 248, 281],
    [9, 8, 197, 195, 5],
]

# The network slides these along the silhouette, so they mark no fixed spot of skin.
OUTLINE = np.r_[
    [10, 338, 297, 332, 284, 251, 389, 356, 454, 323, 361, 288, 397, 365, 379, 378, 400, 377],
    [152, 148, 176, 149, 150, 136, 172, 58, 132, 93, 234, 127, 162, 21, 54, 103, 67, 109],
]

# The points that a person can place by eye.
NAMED = {
    "right_eye_outer": 33,
    "right_eye_inner": 133,
    "left_eye_inner": 362,
    "left_eye_outer": 263,
    "nose_tip": 4,
    "mouth_right": 61,
    "mouth_left": 291,
    "upper_lip": 0,
    "lower_lip": 17,
    "chin": 199,
}
