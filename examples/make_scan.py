"""Write a small segmented scan to try `mlhom tensor` on: python examples/make_scan.py scan.tif"""

import sys

import numpy as np
import tifffile
from scipy.ndimage import gaussian_filter

noise = gaussian_filter(np.random.default_rng(0).normal(size=(48, 48, 48)), (1.5, 2, 3))
tifffile.imwrite(sys.argv[1], np.where(noise > 0, 255, 0).astype(np.uint8))
