"""What holds a slope together: geosynthetics, nails, anchors, piles and walls."""
