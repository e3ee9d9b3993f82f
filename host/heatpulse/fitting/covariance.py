import numpy as np

from heatpulse.arrays import Array

# The variance of a parameter that the data cannot tell from the others.
_UNDETERMINED = 1e100


def invert_gram(gram: Array) -> Array:
    """(XᵀX)⁻¹: the parameters' covariance when the noise is 1."""
    scale = np.sqrt(gram.diagonal())
    if scale.all():
        scales = scale[:, None] * scale
        try:
            inverse = np.linalg.inv(gram / scales) / scales
            if (inverse.diagonal() > 0).all():
                return inverse
        except np.linalg.LinAlgError:
            pass
    return np.diag(np.full(len(gram), _UNDETERMINED))
