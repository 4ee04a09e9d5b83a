import base64
import os
import re
from xml.etree import ElementTree

import pytest
from matplotlib import pyplot

from rocreg import Binormal, Bootstrap, RocError, datasets, mrmc, roc
from rocreg.io.write import write_whole


def paragraph_of(fit):
    return fit.methods_text(references=False)


def citations(fit):
    paragraph, _, _, *works = fit.methods_text().split("\n")
    found = {each for group in re.findall(r"\(([^()]* \d{4})\)", paragraph) for each in group.split("; ")}
    assert len(works) == len(found)
    return {each.split()[0] for each in found}


def test_the_page_is_complete_and_self_contained(spine, tmp_path):
    spine.report(tmp_path / "page.html", at={"age": [50, 70]})
    page = (tmp_path / "page.html").read_text("utf-8")
    assert not pyplot.get_fignums()
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))
    assert not re.search(r"https?:|url\(|@import|<script", page)
    for part in ("lin-wei-ying", "AUC against age", "Lehmann family of ROC curves", "numpy", "simulated"):
        assert part in page
    assert f"{spine.auc(at={'age': 70}).estimate.item():.4f}" in page


def test_labels_stay_text_in_the_page_and_its_drawings(awkward, tmp_path):
    frame = awkward._fitted.call.data
    awkward.update(data=frame[frame.site.str.contains("script|肝")]).report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert not re.search("<script|<b>", page)
    drawing = ElementTree.fromstring(base64.b64decode(re.findall('base64,([^"]*)', page)[0]))
    assert all(
        label in "".join(drawing.itertext()) for label in ("<script>alert(1)</script>", "肝臓", "<b>$x$")
    )


@pytest.mark.parametrize(
    ("right", "options", "cited"),
    [
        ("disease", {}, {"Hanley", "DeLong"}),
        ("disease", {"cluster": "patient"}, {"Hanley", "DeLong", "Obuchowski", "Bell", "Imbens"}),
        ("disease", {"vcov": Bootstrap(20, seed=1)}, {"Hanley", "Efron"}),
        ("disease + age", {"method": "lehmann"}, {"Gönen", "Efron", "Grambsch", "Pan"}),
        ("disease + age", {}, {"Foresi", "Chernozhukov", "White", "Gönen", "Efron", "Grambsch"}),
        ("disease", {"method": Binormal(transform="boxcox")}, {"Pepe", "Box"}),
        ("disease", {"method": "ordinal"}, {"Dorfman"}),
        ("disease + age", {"method": "adjusted"}, {"Janes", "White"}),
        ("disease * age", {"method": "glm"}, {"Alonzo", "White", "Bell"}),
    ],
)
def test_the_paragraph_cites_what_was_used_and_nothing_else(right, options, cited):
    fit = roc(f"score ~ {right}", datasets.load_vertebral(), **options)
    assert citations(fit) == cited


def test_a_reader_studys_page_and_paragraph(panel, reads, tmp_path):
    panel.report(tmp_path / "page.html", margin=0.05, reference=1, threshold=0.5, measures="lr_positive")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "non-inferiority with a margin of 0.05" in page
    assert all(part in page for part in ("Observed counts", "≥ 0.5", "Reference"))
    assert "Hillis SL (2007)" in page
    fixed = mrmc("score ~ disease", reads, reader="reader", case="case", by="modality", fixed="readers")
    assert "readers as fixed" in paragraph_of(fixed)
    assert citations(fixed) == {"Hanley", "Obuchowski"}


def test_a_reader_study_shows_that_its_model_fits_poorly(reads, tmp_path):
    skewed = mrmc(
        "exp(score) ~ disease", reads, reader="reader", case="case", by="modality", method="binormal"
    )
    assert "the model fits poorly" in " ".join(str(skewed.summary()).split())
    skewed.report(tmp_path / "page.html")
    diagnostics = (tmp_path / "page.html").read_text("utf-8").partition("<h2>Diagnostics</h2>")[2]
    assert "the model fits poorly" in diagnostics
    assert "<figure" in diagnostics


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    target = tmp_path / "page.html"
    target.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(RocError, match="No space left"):
        write_whole(target, b"new")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(os.name != "posix", reason="needs symbolic links and modes")
def test_a_replaced_file_keeps_its_mode_and_links(tmp_path):
    target, link = tmp_path / "page.html", tmp_path / "link.html"
    target.write_text("old")
    target.chmod(0o600)
    link.symlink_to(target)
    write_whole(link, b"new")
    assert (target.read_text(), target.stat().st_mode & 0o777, link.is_symlink()) == ("new", 0o600, True)
