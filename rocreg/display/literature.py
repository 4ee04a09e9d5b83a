"""The works that a methods paragraph can cite."""

from __future__ import annotations

WORKS = {
    "Alonzo and Pepe 2002": (
        "Alonzo TA, Pepe MS (2002). Distribution-free ROC analysis using binary regression techniques. "
        "Biostatistics 3, 421–432."
    ),
    "Box and Cox 1964": (
        "Box GEP, Cox DR (1964). An analysis of transformations. Journal of the Royal Statistical Society B"
        " 26, 211–252."
    ),
    "Breslow 1974": (
        "Breslow N (1974). Covariance analysis of censored survival data. Biometrics 30, 89–99."
    ),
    "DeLong et al. 1988": (
        "DeLong ER, DeLong DM, Clarke-Pearson DL (1988). Comparing the areas under two or more correlated "
        "receiver operating characteristic curves: a nonparametric approach. Biometrics 44, 837–845."
    ),
    "Dorfman and Alf 1969": (
        "Dorfman DD, Alf E (1969). Maximum-likelihood estimation of parameters of signal-detection theory "
        "and determination of confidence intervals: rating-method data. Journal of Mathematical Psychology "
        "6, 487–496."
    ),
    "Efron 1977": (
        "Efron B (1977). The efficiency of Cox's likelihood function for censored data. Journal of the "
        "American Statistical Association 72, 557–565."
    ),
    "Efron and Tibshirani 1993": (
        "Efron B, Tibshirani RJ (1993). An Introduction to the Bootstrap. Chapman & Hall."
    ),
    "Gallas 2006": (
        "Gallas BD (2006). One-shot estimate of MRMC variance: AUC. Academic Radiology 13, 353–362."
    ),
    "Gönen and Heller 2010": (
        "Gönen M, Heller G (2010). Lehmann family of ROC curves. Medical Decision Making 30, 509–517."
    ),
    "Grambsch and Therneau 1994": (
        "Grambsch PM, Therneau TM (1994). Proportional hazards tests and diagnostics based on weighted "
        "residuals. Biometrika 81, 515–526."
    ),
    "Hanley and McNeil 1982": (
        "Hanley JA, McNeil BJ (1982). The meaning and use of the area under a receiver operating "
        "characteristic (ROC) curve. Radiology 143, 29–36."
    ),
    "Hillis 2007": (
        "Hillis SL (2007). A comparison of denominator degrees of freedom methods for multiple observer ROC"
        " analysis. Statistics in Medicine 26, 596–619."
    ),
    "Hillis 2014": (
        "Hillis SL (2014). A marginal-mean ANOVA approach for analyzing multireader multicase radiological "
        "imaging data. Statistics in Medicine 33, 330–360."
    ),
    "Janes and Pepe 2009": (
        "Janes H, Pepe MS (2009). Adjusting for covariate effects on classification accuracy using the "
        "covariate-adjusted receiver operating characteristic curve. Biometrika 96, 371–382."
    ),
    "Liang and Zeger 1986": (
        "Liang KY, Zeger SL (1986). Longitudinal data analysis using generalized linear models. Biometrika "
        "73, 13–22."
    ),
    "Lin et al. 1993": (
        "Lin DY, Wei LJ, Ying Z (1993). Checking the Cox model with cumulative sums of martingale-based "
        "residuals. Biometrika 80, 557–572."
    ),
    "Metz et al. 1984": (
        "Metz CE, Wang PL, Kronman HB (1984). A new approach for testing the significance of differences "
        "between ROC curves measured from correlated data. In Deconinck F (ed.), Information Processing in "
        "Medical Imaging, 432–445. Nijhoff."
    ),
    "Obuchowski 1997": (
        "Obuchowski NA (1997). Nonparametric analysis of clustered ROC curve data. Biometrics 53, 567–578."
    ),
    "Obuchowski and Rockette 1995": (
        "Obuchowski NA, Rockette HE (1995). Hypothesis testing of diagnostic accuracy for multiple readers "
        "and multiple tests: an ANOVA approach with dependent observations. Communications in Statistics – "
        "Simulation and Computation 24, 285–308."
    ),
    "Pepe 2003": (
        "Pepe MS (2003). The Statistical Evaluation of Medical Tests for Classification and Prediction. "
        "Oxford University Press."
    ),
    "Satterthwaite 1946": (
        "Satterthwaite FE (1946). An approximate distribution of estimates of variance components. "
        "Biometrics Bulletin 2, 110–114."
    ),
    "Tosteson and Begg 1988": (
        "Tosteson ANA, Begg CB (1988). A general regression methodology for ROC curve estimation. Medical "
        "Decision Making 8, 204–215."
    ),
    "White 1982": (
        "White H (1982). Maximum likelihood estimation of misspecified models. Econometrica 50, 1–25."
    ),
    "Wieand et al. 1989": (
        "Wieand S, Gail MH, James BR, James KL (1989). A family of nonparametric statistics for comparing "
        "diagnostic markers with paired or unpaired data. Biometrika 76, 585–592."
    ),
}


def cited_in(paragraph: str) -> list[str]:
    """List the works that a paragraph cites, in alphabetical order."""
    return [work for citation, work in WORKS.items() if citation in paragraph]
