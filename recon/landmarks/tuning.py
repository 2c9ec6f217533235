"""Tuning of the search for faces. Chosen by trial on rendered and real takes, unless noted."""

# Crops
FACE_MARGIN = 1.5  # the crop's side over the face's, as the network was trained
LEVEL_BIAS = 0.3  # octaves by which a crop may be enlarged, so that it is never much reduced
BRIGHT_PERCENTILE, BRIGHT_LEVEL, MOST_GAIN = 95, 190, 6  # a dark crop is brought up to this level

# Search
ZOOMS = (1, 2, 4)  # the last finds faces down to a twentieth of the picture's long side
QUICK_ZOOMS = ZOOMS[:2]
LIKELY = 0.5  # the detector's probability from which a face is worth a closer look
CANDIDATES, SETTLING_ROUNDS = 4, 2
MOST_TRIES = 10  # candidates at one zoom, when looking for everyone
SAME_PLACE = 0.2  # of the crop's side; two crops that are closer hold one face
PRESENT = 2.0  # log-odds from the landmark network
PRESENT_WHERE_EXPECTED = 0.0  # where other views have said that it is
SURELY_PRESENT = 8.0  # to begin following; pictures of other things reach about 3
STILL = 0.05  # of the crop's side; after a longer step the crop is centred again
JITTER = 0.015  # of the crop's side, in the crops that are averaged; and each one's x, y and scale
JITTERS = ((0, 0, 1.0), (1, 1, 0.95), (-1, 1, 1.05), (1, -1, 1.05), (-1, -1, 0.95))

# The descriptor of a face; lengths are its texels
DESCRIPTOR_SIDE, DESCRIPTOR_BAND = 64, (0.8, 4.0)  # and the sigmas of its difference of Gaussians
DESCRIPTOR_BLACK = 0.03  # of white, added before the logarithm

# The descriptors' NCC. Against a gallery, 95% of the person's own faces reach 0.78, and 1% of
# other people's reach 0.69.
EVEN_ODDS, RECOGNISED, SURELY_SAME = 0.65, 0.78, 0.93
SAME_ACROSS_VIEWS = 0.4  # in two cameras whose places are unknown
APPEARANCE_WEIGHT = 6.0  # log-odds for each factor of e by which 1 - NCC shrinks
GALLERY_SIZE = 96  # sightings of one person; more than a survey makes

# A person's place; lengths are sides of the crop
WANDER_FRAMES, WANDER = (0, 15), (0.05, 0.5)  # the sigma of its change, after so many frames
SCENE = 0.6  # the sigma at which being in the same place says nothing
ELSEWHERE, MOST_PLACE_ODDS = 0.1, 7.0  # the odds that place gives, at least and at most
STEP = 0.3  # between two sightings, within which two people can hardly have changed places
STAY = 0.2  # of the longest stay in the take; with less, a person only passes by
FEWEST_SIGHTINGS = 3  # that confirm a track
FRAMES_COMPARED = 5  # to match two cameras' tracks

# Triangulation; lengths are shares of the face's size
VIEWS_AGREE = 0.035  # median distance between two views' rays
NOISE, REWEIGHTINGS = 0.012, 4  # of one landmark
PROFILE = 0.3  # the squared ratio of the two eyes' widths, below which a view is a profile
PROFILE_LENIENCY = 0.7  # by which the network's errors are larger there
PLACED_WEIGHT = 100.0  # a point that the operator placed, against one that the network found
FEWEST_POINTS = 4  # for a pose and a scale

# Choosing frames; lengths are shares of the distance between the eyes' outer corners
SAME_SHAPE = 0.008  # mean distance between two frames' landmarks
