"""Finding shapelets, choosing among them, and the committee that judges their distances."""
