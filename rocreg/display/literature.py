"""The works that a methods paragraph can cite for any method. Each method lists its own."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping
from functools import partial

WORKS = {
    "Bell and McCaffrey 2002": (
        "Bell RM, McCaffrey DF (2002). Bias reduction in standard errors for linear regression with "
        "multi-stage samples. Survey Methodology 28, 169–181."
    ),
    "Clopper and Pearson 1934": (
        "Clopper CJ, Pearson ES (1934). The use of confidence or fiducial limits illustrated in the case of "
        "the binomial. Biometrika 26, 404–413."
    ),
    "DeLong et al. 1988": (
        "DeLong ER, DeLong DM, Clarke-Pearson DL (1988). Comparing the areas under two or more correlated "
        "receiver operating characteristic curves: a nonparametric approach. Biometrics 44, 837–845."
    ),
    "Efron 1983": (
        "Efron B (1983). Estimating the error rate of a prediction rule: improvement on cross-validation. "
        "Journal of the American Statistical Association 78, 316–331."
    ),
    "Efron and Tibshirani 1993": (
        "Efron B, Tibshirani RJ (1993). An Introduction to the Bootstrap. Chapman & Hall."
    ),
    "Gallas 2006": (
        "Gallas BD (2006). One-shot estimate of MRMC variance: AUC. Academic Radiology 13, 353–362."
    ),
    "Hillis 2007": (
        "Hillis SL (2007). A comparison of denominator degrees of freedom methods for multiple observer ROC"
        " analysis. Statistics in Medicine 26, 596–619."
    ),
    "Hillis 2014": (
        "Hillis SL (2014). A marginal-mean ANOVA approach for analyzing multireader multicase radiological "
        "imaging data. Statistics in Medicine 33, 330–360."
    ),
    "Imbens and Kolesár 2016": (
        "Imbens GW, Kolesár M (2016). Robust standard errors in small samples: some practical advice. "
        "Review of Economics and Statistics 98, 701–712."
    ),
    "Liang and Zeger 1986": (
        "Liang KY, Zeger SL (1986). Longitudinal data analysis using generalized linear models. Biometrika "
        "73, 13–22."
    ),
    "Pan and Wall 2002": (
        "Pan W, Wall MM (2002). Small-sample adjustments in using the sandwich variance estimator in "
        "generalized estimating equations. Statistics in Medicine 21, 1429–1441."
    ),
    "Pustejovsky and Tipton 2018": (
        "Pustejovsky JE, Tipton E (2018). Small-sample methods for cluster-robust variance estimation and "
        "hypothesis testing in fixed effects models. Journal of Business & Economic Statistics 36, 672–683."
    ),
    "Obuchowski and Rockette 1995": (
        "Obuchowski NA, Rockette HE (1995). Hypothesis testing of diagnostic accuracy for multiple readers "
        "and multiple tests: an ANOVA approach with dependent observations. Communications in Statistics – "
        "Simulation and Computation 24, 285–308."
    ),
    "Satterthwaite 1946": (
        "Satterthwaite FE (1946). An approximate distribution of estimates of variance components. "
        "Biometrics Bulletin 2, 110–114."
    ),
    "White 1982": (
        "White H (1982). Maximum likelihood estimation of misspecified models. Econometrica 50, 1–25."
    ),
    "Wilson 1927": (
        "Wilson EB (1927). Probable inference, the law of succession, and statistical inference. Journal of "
        "the American Statistical Association 22, 209–212."
    ),
    "Youden 1950": "Youden WJ (1950). Index for rating diagnostic tests. Cancer 3, 32–35.",
}


def cited_in(paragraph: str, others: Mapping[str, str]) -> list[str]:
    """List the works that a paragraph cites, from these and the `others`, in alphabetical order."""
    cited = [work for citation, work in {**WORKS, **others}.items() if citation in paragraph]
    return sorted(cited, key=partial(unicodedata.normalize, "NFD"))
