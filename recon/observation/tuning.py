"""Tuning of what is read from the pictures. Chosen by trial on the real and the lifelike takes.

Colours are logarithms, so that a difference is a ratio.
"""

BLACK = 8.0  # levels added before the logarithm, which would blow up the noise in the dark

# Landmarks
MOST_VIEWS = 3  # in which the network runs, unless the caller chooses
LEAST_FRONTAL = 0.3  # cosine between the face's direction and a view, for the network to be tried
LANDMARK_FACING = (0.25, 0.8)  # cosines between which a view comes to see a landmark well
BORROWED_WEIGHT = 0.3  # of a contour that other views placed, and this one only refined
LAG_WEIGHT = 1e-3  # of a landmark's earlier place, against one view of it
NEIGHBOURHOOD = 10.0  # mm within which landmarks are judged together
DISAGREEMENT = (1.5, 3.0)  # mm by which a view misses the others, between which it fades out
USUAL_CONTRAST = 0.4  # of a contour in plain view, at least
HIDDEN_CONTRAST = (0.2, 0.5)  # shares of the usual, between which it comes into view

# Contours
CONTOUR_POINTS = 15  # along each edge
SEARCH_SIGMA = 0.7  # mm by which the network misses an edge, and at least a pixel
SEARCH_SAMPLES, SEARCH_REACH = 21, 2.5  # across the edge, and in sigmas to either side
TANGENT_BLUR = (-1.0, 0.0, 1.0)  # in sigmas, along the edge
EDGE_POWER = 4  # how sharply the strongest edge is preferred
EDGE_CONTRAST = 0.1  # across a sigma, at which an edge counts half
GAP_CONTRAST = 0.6  # by which the inside of an opening differs from its edge
CREASE = 0.6  # mm of dark line that shut lips or lids still show
NARROW = (2.5, 4.5)  # sigmas of gap, between which one dark line becomes two edges
SMOOTHING = 1.2  # points, along the edge

# Skin
CELL = 2.0  # mm; the skin's own colour is followed at this scale
FIELD, FIELD_ROUNDS = 22.0, 3  # mm across which it is averaged, and how often that is renewed
FIELD_PRIOR = 0.03  # weight of the median colour, where no skin is near
DARKER, BRIGHTER = 0.42, 0.6  # than the skin around it, beyond which a pixel is something else
CHROMA_FLOOR, CHROMA_SPREADS = 0.13, 4.0  # likewise: at least so much, or so many deviations
CHROMA_IN_SHADE = 0.25  # more, for each unit by which a pixel is darker
ROUGH = (0.03, 4.0)  # contrast within a cell that is hair: at least so much, or times the skin's
SMALLEST_OCCLUDER = 9.0  # mm across; a smaller mark is a mole or a glint
STRAND_WIDTH, STRAND_CONTRAST = 6.0, 0.09  # mm at most; and how much darker than beside it
CREASE_LENGTH = 14.0  # mm for which such a line must run level, to be a crease
FOREHEAD = 120.0  # mm above the brows in which strands are looked for
HAIR_CLOSING = 7.0  # mm; off the face, a smaller gap in the hair is a highlight on it
HALO = 1.0  # pixels around an occluder that its blur reaches
BROW_MARGIN, BEARD_MARGIN = 3.0, 25.0  # mm

# Constraints on the mesh. Neighbours share the network's errors, so each point counts little.
SKIN_SIGMA, FEATURE_SIGMA, CORNER_SIGMA, OUTLINE_SIGMA = 5.0, 2.0, 0.8, 15.0  # mm
LANDMARK_SLACK = 3.0  # mm
INDEPENDENT_VIEWS = 2.5  # more views than this make the same errors again
CONTOUR_SIGMA, CONTOUR_SPAN = 0.4, 3.0  # mm: across an edge, and along it for each measurement
CONTOUR_SLACK = 3.0  # mm
FAINT_EDGE = 0.25  # the weight of a contour on which the picture shows no edge
SHUT_GAP = (0.3, 1.0)  # mm between which an opening is no longer taken to be shut
SILHOUETTE_SIGMA, SILHOUETTE_BAND = 2.0, 5.0  # mm: across the face's outline, and along it
SILHOUETTE_FACING = (0.3, 0.5)  # cosines between which skin is no longer on the silhouette
SILHOUETTE_FRONTAL = (0.6, 0.85)  # cosines between which the network comes to find the outline
SILHOUETTE_VERTICES, SILHOUETTE_DEPTH = (
    70,
    (1.0, 1.0, 0.4),
)  # tried for each point; the axes' weights
