"""Methods that place each case among the controls who share its covariates."""

from rocreg.methods.placement.adjusted import Adjusted
from rocreg.methods.placement.auc_glm import AucGLM
from rocreg.methods.placement.glm import RocGLM

__all__ = ["Adjusted", "AucGLM", "RocGLM"]
