"""The pose, deformation and lighting of a given triangle mesh (Hilsmann, Schneider and Eisert, 2011, section 4.2)."""
