"""The mesh type and the meshing of a section."""
