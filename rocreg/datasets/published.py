"""The real studies, each with its columns and its credit."""

from __future__ import annotations

from importlib import resources

import pandas as pd


def _read(name: str) -> pd.DataFrame:
    with (resources.files("rocreg.datasets") / "data" / f"{name}.csv").open("rb") as file:
        return pd.read_csv(file)


def load_ovarian() -> pd.DataFrame:
    """Three predictors of a successful operation for bowel obstruction in 43 ovarian cancer patients.

    Returns
    -------
    pandas.DataFrame
        ``success`` is the truth: 1 for a patient who lived more than two months after surgery.
        Higher ``albumin`` and ``total_protein`` point to success, and so does a *lower* ``kg_score``
        (the Krebs-Goplerud score).

    References
    ----------
    DeLong, DeLong and Clarke-Pearson (1988), Biometrics 44, 837-845. These are the complete rows among
    the paper's 49, as listed in the ROC example of SAS/STAT's PROC LOGISTIC. They hold 31 successes and
    12 failures; the paper's text gives the sizes of the groups the other way round.

    Examples
    --------
    >>> list(load_ovarian())
    ['albumin', 'total_protein', 'kg_score', 'success']
    """
    return _read("ovarian")


def load_ct_ratings() -> pd.DataFrame:
    """Five-point ratings of 109 images, as counts.

    Returns
    -------
    pandas.DataFrame
        ``disease`` (0/1), ``rating`` and ``count``. Rating 1 is definitely abnormal and 5 definitely
        normal, so fit with ``direction="lower", freq="count"``.

    References
    ----------
    McNeil and Hanley (1984), Medical Decision Making 4, 137-150, Table 1.

    Examples
    --------
    >>> load_ct_ratings().groupby("disease")["count"].sum().tolist()
    [58, 51]
    """
    return _read("ct_ratings")


def load_gallium() -> pd.DataFrame:
    """Five-point ratings of gallium scans of different patients at two hospitals, as counts.

    Returns
    -------
    pandas.DataFrame
        ``hospital`` (BWH or JHH), ``disease`` (0/1), ``rating`` and ``count``. Rating 1 is definitely
        abnormal, so fit with ``direction="lower", freq="count"``.

    References
    ----------
    McNeil and Hanley (1984), Medical Decision Making 4, 137-150, Table 3.

    Examples
    --------
    >>> load_gallium().groupby("hospital")["count"].sum().tolist()
    [65, 60]
    """
    return _read("gallium")


def load_head_ct() -> pd.DataFrame:
    """CT scans of the head of 89 patients, each rated with and without the clinical history, as counts.

    Returns
    -------
    pandas.DataFrame
        ``disease`` (0/1), the paired ratings ``with_history`` and ``without_history`` (1 to 5; higher
        points to disease), and the ``count`` of patients with that pair.

    References
    ----------
    McNeil and Hanley (1984), Medical Decision Making 4, 137-150; rebuilt from the patterns in Table 5.

    Examples
    --------
    >>> load_head_ct().groupby("disease")["count"].sum().tolist()
    [54, 35]
    """
    return _read("head_ct")


def load_pancreas() -> pd.DataFrame:
    """Two serum markers in 90 patients with pancreatic cancer and 51 with pancreatitis (Mayo Clinic).

    Returns
    -------
    pandas.DataFrame
        ``ca199`` and ``ca125`` (the antigens CA 19-9 and CA 125; higher points to cancer), and ``cancer``
        (0/1).

    References
    ----------
    Wieand, Gail, James and James (1989), Biometrika 76, 585-592; as distributed in the R package logcondens.

    Examples
    --------
    >>> int(load_pancreas()["cancer"].sum())
    90
    """
    return _read("pancreas")


def load_retinopathy() -> pd.DataFrame:
    """Both eyes of 197 patients of the Diabetic Retinopathy Study; one eye of each had laser treatment.

    Returns
    -------
    pandas.DataFrame
        One row an eye. ``patient`` is the cluster. ``risk`` is the eye's risk score; higher points to
        ``vision_loss`` (1 if sight was lost during the ``months`` of follow-up). ``treated`` is 1 for the
        treated eye. The patient's ``laser``, ``treated_eye``, ``age`` at the diagnosis of diabetes and
        ``diabetes_type`` follow. Using ``vision_loss`` as the truth ignores that follow-up varies.

    References
    ----------
    Huster, Brookmeyer and Self (1989), Biometrics 45, 145-156; as distributed in the R package survival.

    Examples
    --------
    >>> load_retinopathy()["patient"].nunique()
    197
    """
    return _read("retinopathy")


def load_pima() -> pd.DataFrame:
    """Diabetes in 532 women of Pima heritage living near Phoenix, Arizona.

    Returns
    -------
    pandas.DataFrame
        ``diabetes`` is "Yes" or "No", so fit with ``positive="Yes"``. Higher values point to diabetes in
        ``glucose`` (plasma, in a tolerance test), ``pregnancies``, ``blood_pressure`` (diastolic, mm Hg),
        ``skinfold`` (triceps, mm), ``bmi``, ``pedigree`` (a score of family history) and ``age`` (years).

    References
    ----------
    Smith, Everhart, Dickson, Knowler and Johannes (1988), Proceedings of the Symposium on Computer
    Applications in Medical Care, 261-265. Collected by the US National Institute of Diabetes and Digestive
    and Kidney Diseases; ``Pima.tr`` and ``Pima.te`` of the R package MASS.

    Examples
    --------
    >>> load_pima()["diabetes"].value_counts().to_dict()
    {'No': 355, 'Yes': 177}
    """
    return _read("pima")


def load_pbcseq() -> pd.DataFrame:
    """1,945 visits by 312 patients in the Mayo Clinic's trial in primary biliary cirrhosis.

    Returns
    -------
    pandas.DataFrame
        One row a visit. ``patient`` is the cluster, and ``day`` counts from enrolment.

        - Signs at the visit: ``ascites``, ``hepatomegaly`` and ``spiders`` (0/1, some missing), ``edema``
          (0, 0.5 or 1) and the histologic ``stage`` (1 to 4).
        - Laboratory values: ``bilirubin`` (mg/dl), ``albumin``, ``cholesterol``, ``alk_phosphatase``,
          ``ast``, ``platelets`` and ``prothrombin_time``. Higher bilirubin and *lower* albumin point to
          ascites.
        - Of the patient: ``age`` at enrolment (years), ``sex``, ``treated`` (1 for D-penicillamine, 0 for
          placebo), days of ``follow_up``, and the ``outcome`` (censored, transplant or died).

    References
    ----------
    Murtaugh, Dickson, Van Dam, Malinchoc, Grambsch, Langworthy and Gips (1994), Hepatology 20, 126-134;
    ``pbcseq`` of the R package survival.

    Examples
    --------
    >>> visits = load_pbcseq()
    >>> len(visits), visits["patient"].nunique()
    (1945, 312)
    """
    return _read("pbcseq")


def load_neonatal_counts() -> pd.DataFrame:
    """Four radiologists' ratings of 100 neonatal radiographs, on a monitor and on film, as counts.

    The counts are as printed: each reader's add up to 33 normal and 67 abnormal cases. They do not say
    which ratings belong to one case, so they give each reader's curve and the average curve, but not the
    standard error of an average or a difference: those need the correlation between readings of a case.

    Returns
    -------
    pandas.DataFrame
        ``modality`` (PACS or film), ``reader`` (1 to 4), ``disease`` (0/1), ``rating`` and ``count``.
        Rating 1 is definitely abnormal, so fit with ``direction="lower", freq="count"``.

    References
    ----------
    Lee and Rosner (2001), Applied Statistics 50, 337-344, Table 1. The study is by Franken, Berbaum,
    Marley, Smith, Sato, Kao and Milam (1992), Investigative Radiology 27, 732-737.

    Examples
    --------
    >>> int(load_neonatal_counts()["count"].sum())
    800
    """
    return _read("neonatal_counts")
