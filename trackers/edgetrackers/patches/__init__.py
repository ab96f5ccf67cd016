"""The trackerless tripwire of Zhai et al. (2011): crossings from the pixels along a line alone."""
