"""What one instant's pictures show before a mesh is fitted: landmarks, contours and skin."""
