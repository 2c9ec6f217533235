"""Tuning of the search for faces. Chosen by trial on rendered and real takes, unless noted."""

# Crops
FACE_MARGIN = 1.5  # the crop's side over the face's, as the network was trained
LEVEL_BIAS = 0.3  # octaves by which a crop may be enlarged, so that it is never much reduced
BRIGHT_PERCENTILE, BRIGHT_LEVEL, MOST_GAIN = 95, 190, 6  # a dark crop is brought up to this level

# Search
ZOOMS = (1, 2, 4)  # the last finds faces down to a twentieth of the picture's long side
LIKELY = 0.5  # the detector's probability from which a face is worth a closer look
CANDIDATES, SETTLING_ROUNDS = 4, 2
PRESENT = 2.0  # log-odds from the landmark network
PRESENT_WHERE_EXPECTED = 0.0  # where other views have said that it is
SURELY_PRESENT = 8.0  # to begin following; pictures of other things reach about 3
STILL = 0.05  # of the crop's side; after a longer step the crop is centred again
JITTER = 0.015  # of the crop's side, in the crops that are averaged; and each one's x, y and scale
JITTERS = ((0, 0, 1.0), (1, 1, 0.95), (-1, 1, 1.05), (1, -1, 1.05), (-1, -1, 0.95))

# Triangulation; lengths are shares of the face's size
VIEWS_AGREE = 0.035  # median distance between two views' rays
NOISE, REWEIGHTINGS = 0.012, 4  # of one landmark
PROFILE = 0.3  # the squared ratio of the two eyes' widths, below which a view is a profile
PROFILE_LENIENCY = 0.7  # by which the network's errors are larger there
PLACED_WEIGHT = 100.0  # a point that the operator placed, against one that the network found
FEWEST_POINTS = 4  # for a pose and a scale

# Choosing frames; lengths are shares of the distance between the eyes' outer corners
SAME_SHAPE = 0.008  # mean distance between two frames' landmarks
